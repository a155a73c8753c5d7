//! Named figures that only some kinds of plant have.

use serde::Serialize;
use serde_json::{Map, Value};

/// Figures by their keys in the command's `--json`. They serialize as those keys.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Figures(Map<String, Value>);

impl Figures {
    /// The number under `key`, such as `stored_zones`.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.0.get(key)?.as_f64()
    }

    /// The fields of a struct, or the keys of a JSON object.
    pub(crate) fn of(object: impl Serialize) -> Self {
        match serde_json::to_value(object) {
            Ok(Value::Object(keys)) => Self(keys),
            _ => Self::default(),
        }
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Serialize) {
        let value = serde_json::to_value(value).unwrap_or_default();
        self.0.insert(key.to_owned(), value);
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.0.remove(key);
    }
}
