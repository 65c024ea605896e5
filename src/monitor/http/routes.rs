//! What each path answers.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, HOST, VARY, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::snapshots::{Snapshots, Stopped};
use crate::monitor::page;

type Shared = State<Arc<Snapshots>>;

pub fn router(listen: SocketAddr, snapshots: Snapshots) -> Router {
    let not_found = "not found; try /, /metrics, /healthz, /readyz or /api/status\n";
    Router::new()
        .route("/api/status", get(status))
        .route("/metrics", get(metrics))
        .route("/healthz", get(health))
        .route("/readyz", get(readiness))
        .merge(page::routes())
        .fallback(async move || (StatusCode::NOT_FOUND, not_found))
        .layer(middleware::from_fn_with_state(listen.ip().to_canonical().is_loopback(), guard))
        .with_state(Arc::new(snapshots))
}

async fn status(State(snapshots): Shared, uri: Uri, headers: HeaderMap) -> Result<Response, Stopped> {
    let mut parameters = uri.query().unwrap_or_default().split('&');
    let points = match parameters.find_map(|parameter| parameter.strip_prefix("points=")) {
        None | Some("true") => true,
        Some("false") => false,
        Some(_) => return Ok((StatusCode::BAD_REQUEST, "`points` must be true or false\n").into_response()),
    };
    let accepted = headers.get(ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let is_gzipped = accepted.split(',').any(|encoding| encoding.trim() == "gzip");
    let encoding = is_gzipped.then_some([(CONTENT_ENCODING, "gzip")]);
    let headers = [(CONTENT_TYPE, "application/json"), (VARY, "accept-encoding")];
    Ok((headers, encoding, snapshots.json(points, is_gzipped).await?).into_response())
}

async fn metrics(State(snapshots): Shared) -> Result<impl IntoResponse, Stopped> {
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], snapshots.metrics().await?))
}

async fn health(State(snapshots): Shared) -> Result<&'static str, Stopped> {
    snapshots.get(false).await.map(|_| "ok\n")
}

async fn readiness(State(snapshots): Shared) -> Result<(StatusCode, String), Stopped> {
    let obstacles = snapshots.get(false).await?.status.obstacles();
    Ok(match obstacles.as_slice() {
        [] => (StatusCode::OK, "ok\n".into()),
        _ => (StatusCode::SERVICE_UNAVAILABLE, obstacles.join("\n") + "\n"),
    })
}

impl IntoResponse for Stopped {
    fn into_response(self) -> Response {
        (StatusCode::SERVICE_UNAVAILABLE, "the metering loop does not answer; see the log\n").into_response()
    }
}

async fn guard(State(is_loopback): State<bool>, request: Request, next: Next) -> Response {
    if is_loopback && !request.headers().get_all(HOST).iter().all(cannot_be_rebound) {
        let refusal =
            "on loopback, the Host must be localhost or an IP address; use one, also from a proxy\n";
        return (StatusCode::FORBIDDEN, refusal).into_response();
    }
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Any other name could be a web site's, pointed at loopback so that its script can read us (DNS rebinding).
fn cannot_be_rebound(host: &HeaderValue) -> bool {
    Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host.trim_end_matches('.').eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
    })
}
