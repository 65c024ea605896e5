//! A recorder that lasts for one scrape.

use metrics::{Key, Label, Level, Metadata, Recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

use crate::host::clock::Timestamp;

pub const METADATA: Metadata<'static> = Metadata::new("opmeter", Level::INFO, None);

pub struct Scrape(PrometheusRecorder);

/// Records with a set of labels. Each name is given the prefix `opmeter_`.
pub struct Series<'a> {
    recorder: &'a PrometheusRecorder,
    labels: Vec<Label>,
}

impl Scrape {
    pub fn new() -> Self {
        Self(PrometheusBuilder::new().build_recorder())
    }

    pub fn series(&self) -> Series<'_> {
        Series { recorder: &self.0, labels: Vec::new() }
    }

    pub fn render(&self) -> String {
        self.0.handle().render()
    }
}

impl Series<'_> {
    pub fn with(&self, label: &'static str, value: &str) -> Self {
        // The exporter takes a backslash for an escape, and would drop one before a quote or another backslash.
        let label = Label::new(label, value.replace('\\', r"\\"));
        Self { recorder: self.recorder, labels: self.labels.iter().cloned().chain([label]).collect() }
    }

    pub fn counter(&self, name: &str, help: &'static str, value: u64) {
        let key = self.key(name);
        self.recorder.describe_counter(key.name().to_owned().into(), None, help.into());
        self.recorder.register_counter(&key, &METADATA).absolute(value);
    }

    pub fn gauge(&self, name: &str, help: &'static str, value: impl Into<f64>) {
        let key = self.key(name);
        self.recorder.describe_gauge(key.name().to_owned().into(), None, help.into());
        self.recorder.register_gauge(&key, &METADATA).set(value.into());
    }

    pub fn time(&self, name: &str, help: &'static str, time: Timestamp) {
        self.gauge(name, help, seconds(time.0));
    }

    /// A series for each of `states`, which is 1 for the present one and otherwise 0.
    pub fn one_of<T: PartialEq>(
        &self,
        name: &str,
        help: &'static str,
        label: &'static str,
        states: &[(&str, T)],
        present: T,
    ) {
        for (word, state) in states {
            self.with(label, word).gauge(name, help, *state == present);
        }
    }

    fn key(&self, name: &str) -> Key {
        Key::from_parts(format!("opmeter_{name}"), self.labels.clone())
    }
}

pub fn seconds(milliseconds: i64) -> f64 {
    milliseconds as f64 / 1000.0
}
