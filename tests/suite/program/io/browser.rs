//! Headless Chromium, driven through its DevTools protocol on a pair of pipes.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::os::unix::fs::MetadataExt;

use fecflow::crossbeam_channel::{Receiver, unbounded};
use serde_json::{Value, json};

use super::running::{PATIENCE, eventually, outside};
use crate::program::*;

const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub enum Key {
    Tab,
    Enter,
}

/// A browser with one tab. An exception in the page's script fails the test.
pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    session: Value,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let (profile, mut chromium) = (tempfile::tempdir().unwrap(), outside("bash"));
        // Chromium reads the protocol from descriptor 3, and writes it to 4.
        chromium.args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null &>/dev/null"#, "-"]).args(FLAGS);
        // Its sandbox does not start for root.
        chromium.args((profile.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        let mut child =
            chromium.arg(format!("--user-data-dir={}", profile.path().display())).spawn().unwrap();
        let (answers, (sender, messages)) = (BufReader::new(child.stdout.take().unwrap()), unbounded());
        std::thread::spawn(move || {
            let mut texts = answers.split(0).map_while(Result::ok);
            texts.try_for_each(|text| sender.send(serde_json::from_slice(&text).ok()?).ok())
        });
        let mut browser = Self { child, messages, session: Value::Null, calls: 0, _profile: profile };
        let tab = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attached =
            browser.call("Target.attachToTarget", json!({ "targetId": tab["targetId"], "flatten": true }));
        browser.session = attached["sessionId"].clone();
        browser.call("Runtime.enable", json!({}));
        browser.call("Page.bringToFront", json!({}));
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut request = json!({ "id": self.calls, "method": method, "params": parameters });
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        self.child.stdin.as_mut().unwrap().write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("chromium does not answer");
            assert!(
                message["method"] != "Runtime.exceptionThrown" && message["error"].is_null(),
                "{message}"
            );
            if message["id"] == self.calls {
                return message["result"].clone();
            }
        }
    }

    /// Opens a live view, and waits for its first state.
    pub fn open(&mut self, address: SocketAddr) {
        self.call("Page.navigate", json!({ "url": format!("http://{address}/") }));
        let is_shown = format!("location.host == '{address}' && document.title.startsWith('fecflow ')");
        eventually(|| self.evaluate(&is_shown) == true);
    }

    pub fn evaluate(&mut self, script: &str) -> Value {
        let answer = self.call("Runtime.evaluate", json!({ "expression": script, "returnByValue": true }));
        assert!(answer["exceptionDetails"].is_null(), "{answer}");
        answer["result"]["value"].clone()
    }

    /// The text of each visible element that a CSS selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let visible =
            format!("[...document.querySelectorAll('{selector}')].filter(node => node.checkVisibility())");
        serde_json::from_value(self.evaluate(&format!("{visible}.map(node => node.innerText)"))).unwrap()
    }

    /// Waits until an element shows a text.
    #[track_caller]
    pub fn wait_for(&mut self, selector: &str, part: &str) {
        eventually(|| self.texts(selector).iter().any(|text| text.contains(part)));
    }

    pub fn set_width(&mut self, pixels: u32) {
        let screen = json!({ "width": pixels, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        self.call("Emulation.setDeviceMetricsOverride", screen);
    }

    pub fn press(&mut self, key: Key) {
        let (name, code, text) = match key {
            Key::Tab => ("Tab", 9, ""),
            Key::Enter => ("Enter", 13, "\r"),
        };
        for event in ["keyDown", "keyUp"] {
            let stroke = json!({ "type": event, "key": name, "windowsVirtualKeyCode": code, "text": text });
            self.call("Input.dispatchKeyEvent", stroke);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe closes.
        self.child.stdin = None;
        let _ = self.child.wait();
    }
}
