//! One [`Report`] for each capture, run or served session, and its four forms: terminal text, JSON,
//! JUnit XML and HTML. Text that came from users stays text in each.

mod activity;
mod html;
mod json;
mod junit;
mod report;
mod terminal;
mod waivers;
mod wave;

pub use activity::Activity;
pub use html::html;
pub use json::json;
pub use junit::junit;
pub use report::{Input, Report, Verdict, overall};
pub use terminal::{summary, terminal};
pub use waivers::Waivers;
