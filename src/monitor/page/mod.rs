//! The status page. It is static: its scripts draw what `api/status` says.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// Nothing inline and nothing from elsewhere, and no script may turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Path, media type and content.
const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    ("/page/style.css", STYLE, include_str!("style.css")),
    ("/page/sections.css", STYLE, include_str!("sections.css")),
    ("/page/dom.js", SCRIPT, include_str!("dom.js")),
    ("/page/extras.js", SCRIPT, include_str!("extras.js")),
    ("/page/main.js", SCRIPT, include_str!("main.js")),
    ("/page/path.js", SCRIPT, include_str!("path.js")),
    ("/page/points.js", SCRIPT, include_str!("points.js")),
    ("/page/stability.js", SCRIPT, include_str!("stability.js")),
    ("/page/verdict.js", SCRIPT, include_str!("verdict.js")),
    ("/page/words.js", SCRIPT, include_str!("words.js")),
];

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(path, media_type, content)| {
        let headers = [
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            // An upgrade must not mix old scripts with new ones.
            (header::CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get(move || async move { (headers, content) }))
    })
}
