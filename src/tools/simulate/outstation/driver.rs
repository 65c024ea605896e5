//! Moves bytes between a simulated line and a stream. The caller shares the line, to change its points.

use std::cell::RefCell;
use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpListener;

use super::Line;
use crate::host::clock::{Now, sleep_until};

/// Answers requests until the stream ends.
pub async fn serve(line: &RefCell<Line>, mut stream: impl AsyncRead + AsyncWrite + Unpin) -> io::Result<()> {
    let (mut input, mut output) = ([0; 512], Vec::new());
    loop {
        let deadline = line.borrow().deadline();
        tokio::select! {
            read = stream.read(&mut input) => match read? {
                0 => return Ok(()),
                length => line.borrow_mut().handle_bytes(Now::read(), input.get(..length).unwrap_or_default()),
            },
            () = sleep_until(deadline) => line.borrow_mut().handle_timeout(Now::read()),
        }
        line.borrow_mut().poll_transmit(&mut output);
        stream.write_all(&output).await?;
        stream.flush().await?;
        output.clear();
    }
}

/// Plays a terminal server, on which the newest connection has the line. Returns only if accepting fails.
pub async fn listen(line: &RefCell<Line>, listener: TcpListener) -> io::Error {
    let mut accepted = listener.accept().await;
    loop {
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(error) => return error,
        };
        // Without it replies are slower, but still right.
        stream.set_nodelay(true).ok();
        accepted = tokio::select! {
            newer = listener.accept() => newer,
            _ = serve(line, stream) => listener.accept().await,
        };
    }
}
