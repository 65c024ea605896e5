//! Shows the running demo. A thread does the writing, so that a stalled terminal cannot stall the metering.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{SyncSender, TrySendError, sync_channel};
use std::thread::JoinHandle;

use anstream::{AutoStream, ColorChoice};

use super::text;
use crate::cli::wrap::WIDTH;
use crate::host::clock::Now;
use crate::tools::demo::Audience;
use crate::tools::demo::plant::Plant;
use crate::tools::demo::story::Story;

/// The table, and room for the latest notes.
const FEWEST_ROWS: usize = 16;
const ERASE_REST_OF_LINE: &str = "\x1b[K";
const ERASE_BELOW: &str = "\x1b[J";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Live,
    Plain,
    Quiet,
}

/// How much the reader has been sent.
#[derive(Clone, Copy, Default)]
struct Shown {
    notes: usize,
    second: u64,
    live_rows: usize,
}

pub struct Screen {
    mode: Mode,
    has_colour: bool,
    shown: Option<Shown>,
    /// The last view, which waits for the reader if it must.
    last: String,
    sender: SyncSender<String>,
    writer: JoinHandle<io::Result<()>>,
}

/// None unless standard output is a terminal that can hold the table.
fn terminal_rows() -> Option<usize> {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok()?;
    let rows = usize::from(size.ws_row);
    (usize::from(size.ws_col) >= WIDTH && rows >= FEWEST_ROWS).then_some(rows)
}

impl Screen {
    pub fn open(quiet: bool) -> io::Result<Self> {
        let moves_cursor =
            io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
        let mode = match (quiet, moves_cursor) {
            (true, _) => Mode::Quiet,
            (false, true) => Mode::Live,
            (false, false) => Mode::Plain,
        };
        let (sender, receiver) = sync_channel::<String>(16);
        let writer = std::thread::Builder::new().spawn(move || {
            let mut out = io::stdout();
            receiver.iter().try_for_each(|text| out.write_all(text.as_bytes()).and_then(|()| out.flush()))
        })?;
        let has_colour = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        Ok(Self { mode, has_colour, shown: None, last: String::new(), sender, writer })
    }

    pub fn close(self) -> io::Result<()> {
        // If the writer has gone, its own error is the one to give.
        self.sender.send(self.last).ok();
        drop(self.sender);
        self.writer.join().unwrap_or_else(|_| Err(io::Error::other("the writer stopped")))
    }

    fn render(&mut self, now: Now, story: &Story, plant: &Plant, is_last: bool) -> (String, Shown) {
        let before = self.shown.unwrap_or_default();
        let mut shown =
            Shown { notes: story.notes.len(), second: story.elapsed(now).as_secs(), live_rows: 0 };
        let mut out =
            if self.shown.is_none() { self.coloured(text::introduction(story)) } else { String::new() };
        let rows = terminal_rows();
        if self.mode == Mode::Live && rows.is_none() {
            self.mode = Mode::Plain;
        }
        match self.mode {
            Mode::Quiet => out.clear(),
            Mode::Plain => {
                let mut lines: String = story.notes.iter().skip(before.notes).map(text::note).collect();
                if is_last {
                    lines = lines + "\n" + &text::table(now, story, plant);
                } else if shown.second > before.second {
                    lines += &text::plain_lines(now, story);
                }
                out += &self.coloured(lines);
            }
            Mode::Live => {
                let table = self.coloured(text::table(now, story, plant) + "\n");
                let notes = self.coloured(story.notes.iter().map(text::note).collect());
                // The cursor cannot climb back to a row that has scrolled off.
                let room = rows.unwrap_or_default().saturating_sub(table.lines().count() + 1);
                let hidden = if is_last { 0 } else { notes.lines().count().saturating_sub(room) };
                if before.live_rows > 0 {
                    out += &format!("\r\x1b[{}A", before.live_rows);
                }
                for line in table.lines().chain(notes.lines().skip(hidden)) {
                    out += &format!("{line}{ERASE_REST_OF_LINE}\n");
                    shown.live_rows += 1;
                }
                out += ERASE_BELOW;
            }
        }
        (out, shown)
    }

    fn coloured(&self, text: String) -> String {
        if self.has_colour { text } else { anstream::adapter::strip_str(&text).to_string() }
    }
}

impl Audience for Screen {
    /// Skips this view if the reader is behind.
    fn update(&mut self, now: Now, story: &Story, plant: &Plant) -> bool {
        let (text, shown) = self.render(now, story, plant, false);
        match self.sender.try_send(text) {
            Ok(()) => self.shown = Some(shown),
            Err(TrySendError::Full(_)) => {}
            Err(TrySendError::Disconnected(_)) => return false,
        }
        true
    }

    /// Keeps the whole table and every note, for `close` to print.
    fn finish(&mut self, now: Now, story: &Story, plant: &Plant) {
        self.last = self.render(now, story, plant, true).0;
    }
}
