//! The cards that XRT sees.

use pdit_model::BackendError;

use crate::api::{Device, Installation, Mode};

/// More cards than any host takes.
const MOST_CARDS: u32 = 64;

/// One card.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// What `--device` selects it by.
    pub index: u32,
    /// The shell that it runs, if XRT tells.
    pub shell: Option<String>,
    /// The UUID of the xclbin on it, if there is one.
    pub xclbin_uuid: Option<String>,
}

/// Lists the cards. Having none is an error, whose message says what to check.
pub fn devices() -> Result<Vec<DeviceInfo>, BackendError> {
    let installation = Installation::find()?;
    let describe = |index, device: Device| DeviceInfo {
        index,
        shell: installation.shim().and_then(|shim| device.shell(&shim)),
        xclbin_uuid: device.uuid().ok().filter(|uuid| *uuid != [0; 16]).map(format_uuid),
    };
    let first = describe(0, open_device(&installation, 0)?);
    let others = (1..installation.card_count().unwrap_or(MOST_CARDS))
        .map_while(|index| Some(describe(index, open_device(&installation, index).ok()?)));
    Ok([first].into_iter().chain(others).collect())
}

fn format_uuid(uuid: [u8; 16]) -> String {
    let digits = format!("{:032x}", u128::from_be_bytes(uuid));
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-")
}

pub(crate) fn open_device(installation: &Installation, index: u32) -> Result<Device, BackendError> {
    let api = installation.api()?;
    let advice = match installation.mode {
        Mode::HardwareEmulation => {
            "Source Vitis's settings64.sh, and set EMCONFIG_PATH to the folder with emconfig.json"
        }
        _ => {
            "Check that `lspci -d 10ee:` shows the card and that `xrt-smi examine` (`xbutil` in \
             older XRT) lists it as ready; the xocl driver must be loaded. Without a card, \
             --backend rtl runs the same driver on a model"
        }
    };
    Err(BackendError::Device(match installation.card_count() {
        Some(0) => format!("XRT finds no card. {advice}"),
        Some(count) if index >= count => format!(
            "there is no device {index}: XRT finds {count}, numbered from 0. `pdit devices` lists them"
        ),
        _ => match Device::open(api, index) {
            Ok(device) => return Ok(device),
            Err(cause) => format!("cannot open device {index}: {cause}. {advice}"),
        },
    }))
}
