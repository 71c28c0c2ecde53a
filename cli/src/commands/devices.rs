//! `pdit devices`.

use anyhow::Result;

use crate::report::Report;

pub fn run() -> Result<Report> {
    let mut report = Report::new();
    let devices = pdit_host::devices().unwrap_or_else(|cause| {
        report.fail(cause);
        Vec::new()
    });
    for device in &devices {
        report.line(&device.index.to_string(), device.shell.as_deref().unwrap_or("unknown shell"));
    }
    report.key("devices", serde_json::to_value(devices)?);
    Ok(report)
}
