//! A Credence plugin in Rust: it restricts a `next` parameter that leads to another site.
//!
//!     rustup target add wasm32-wasip2
//!     cargo build --release --target wasm32-wasip2

use std::collections::HashMap;
use std::time::{SystemTime, UNIX_EPOCH};

wit_bindgen::generate!({ path: "../../wit", world: "plugin" });

use credence::plugin::description::{Capabilities, Condition, Detection, Phase};
use credence::plugin::types::Decision;
use exports::credence::plugin::handlers::{Guest, HandlerOutput, Label, PluginManifest, Verdict};

struct Plugin;
export!(Plugin);

/// The host that a browser would go to, if the target names one. Browsers read a backslash as a slash.
fn host_of(target: &str) -> Option<String> {
    let target = target.replace('\\', "/").to_lowercase();
    let (scheme, rest) = target.split_once("//")?;
    let authority = rest.split(['/', '?', '#']).next()?;
    let host = authority.rsplit('@').next()?.split(':').next()?;
    (scheme.is_empty() || scheme.ends_with(':') && !scheme.contains('/')).then(|| host.to_owned())
}

fn vote(restricted: f64, tags: Vec<String>, labels: Vec<Label>) -> HandlerOutput {
    HandlerOutput { labels, decision: Decision { accepted: 0.0, restricted, unknown: 1.0 - restricted }, tags }
}

impl Guest for Plugin {
    fn manifest() -> Result<PluginManifest, String> {
        let condition =
            Condition { test: "contains".into(), fields: vec!["decoded:query".into()], values: vec!["next".into()] };
        let detection = Detection {
            name: "open-redirect".into(),
            phases: vec![Phase::Decide],
            reads: vec!["host".into(), "query".into()],
            triggers: vec![vec![condition]],
            counters: vec![],
            capabilities: Capabilities { state: None, http: vec![], env: vec![] },
            labels: vec![],
        };
        Ok(PluginManifest { version: "1.0.0".into(), detections: vec![detection], labels: vec![] })
    }

    fn init() -> Result<(), String> {
        Ok(())
    }

    fn decide(_detection: u32, fields: Vec<Label>) -> Result<HandlerOutput, String> {
        let request: HashMap<String, String> = fields.into_iter().collect();
        let query = request.get("query").map_or("", String::as_str);
        for (_, target) in form_urlencoded::parse(query.as_bytes()).filter(|(name, _)| name == "next") {
            if let Some(host) = host_of(&target).filter(|host| Some(host) != request.get("host")) {
                let seconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
                println!("a redirect to {host} at {seconds}"); // goes to the plugin's log
                let evidence = ("credence:evidence".into(), format!("query:next\0{target}"));
                return Ok(vote(0.9, vec!["open-redirect".into()], vec![evidence]));
            }
        }
        Ok(vote(0.0, vec![], vec![]))
    }

    // The host calls only the phases that the manifest lists.
    fn enrich(_: u32, _: Vec<Label>) -> Result<Vec<Label>, String> {
        unreachable!()
    }

    fn decide_response(_: u32, _: Vec<Label>) -> Result<HandlerOutput, String> {
        unreachable!()
    }

    fn feedback(_: u32, _: Vec<Label>, _: Verdict) -> Result<(), String> {
        unreachable!()
    }
}
