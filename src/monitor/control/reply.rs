//! Writes one answer to a client.

use std::fmt::Display;
use std::io;
use std::time::Duration;

use serde::Serialize;
use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::time::timeout;

use super::protocol::{Answer, line};

const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) async fn send<T: Serialize>(
    stream: &mut UnixStream,
    outcome: Result<T, impl Display>,
) -> io::Result<()> {
    let answer = line(&outcome.map_or_else(|error| Answer::Error(error.to_string()), Answer::Ok))?;
    timeout(WRITE_TIMEOUT, stream.write_all(&answer)).await?
}
