//! How much more memory this process may use, so that a job which cannot fit is refused before it
//! allocates. Only Linux says; elsewhere nothing is refused.

use std::fs::read_to_string;
use std::path::Path;

/// Needs below this are not worth the files that [`room`] reads.
const TRIFLE: u128 = 32 << 20;

/// A need for more memory than the process may use.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{what} needs about {} of memory, and {} is left {}", size(*needed), size(room.bytes.into()), room.under)]
pub struct Shortage {
    what: String,
    needed: u128,
    room: Room,
}

/// What is left under one limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Room {
    /// The bytes that can still be allocated.
    pub bytes: u64,
    under: &'static str,
}

/// Refuses to take `needed` more bytes for `what` if they are not there.
pub fn check(what: impl ToString, needed: u128) -> Result<(), Shortage> {
    match (needed > TRIFLE).then(room).flatten() {
        Some(room) if needed > room.bytes.into() => {
            Err(Shortage { what: what.to_string(), needed, room })
        }
        _ => Ok(()),
    }
}

/// Refuses a graph on which even one sweep of one replica would not fit.
pub fn check_search(vertices: u128, edges: u128) -> Result<(), Shortage> {
    let what = format_args!("a search on {vertices} vertices and {edges} edges");
    check(what, 128 * vertices + 16 * edges)
}

/// What the tightest of the process's limits, its control groups and the machine leaves.
pub fn room() -> Option<Room> {
    room_under(Path::new("/"))
}

fn room_under(root: &Path) -> Option<Room> {
    let read = |file: &str| read_to_string(root.join(file)).unwrap_or_default();
    let (limits, status) = (read("proc/self/limits"), read("proc/self/status"));
    let left =
        |limit, used| Some(field(&limits, limit)?.saturating_sub(field(&status, used)? << 10));
    let machine = read("proc/meminfo");
    let swap = field(&machine, "SwapFree:").unwrap_or(0);
    let rooms = [
        (left("Max address space", "VmSize:"), "under the limit on address space (ulimit -v)"),
        (left("Max data size", "VmData:"), "under the limit on data (ulimit -d)"),
        (group_room(root, &read("proc/self/cgroup")), "in this container or control group"),
        (field(&machine, "MemAvailable:").map(|free| (free + swap) << 10), "on this machine"),
    ];
    rooms.into_iter().filter_map(|(bytes, under)| Some(Room { bytes: bytes?, under })).min()
}

/// The least room in any control group above the process. Cached files give way, so they are room.
fn group_room(root: &Path, groups: &str) -> Option<u64> {
    let rooms = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, usage, prefix) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            }
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |file| read_to_string(root.join(mount).join(group).join(file)).ok();
            let (limit, usage) = (field(&read(limit)?, "")?, field(&read(usage)?, "")?);
            let statistics = read("memory.stat").unwrap_or_default();
            let cached = ["active_file ", "inactive_file "]
                .map(|key| field(&statistics, &format!("{prefix}{key}")).unwrap_or(0));
            Some(limit.saturating_sub(usage.saturating_sub(cached.iter().sum())))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

/// The number after `key` on the line that starts with it; none for "max" or "unlimited".
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn size(bytes: u128) -> String {
    match bytes as f64 {
        bytes @ ..1e9 => format!("{:.0} MB", bytes / 1e6),
        bytes @ ..1e13 => format!("{:.1} GB", bytes / 1e9),
        bytes => format!("{bytes:.1e} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts() {
        let root = tempfile::tempdir().unwrap();
        let after = |files: &[(&str, &str)]| {
            for (name, text) in files {
                let path = root.path().join(name);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, text).unwrap();
            }
            room_under(root.path()).map(|room| room.bytes)
        };
        assert_eq!(after(&[]), None);
        assert_eq!(
            after(&[("proc/meminfo", "MemAvailable: 90 kB\nSwapFree: 10 kB")]),
            Some(102_400)
        );
        let limits = "Max data size  unlimited  unlimited\nMax address space  90000  99000  bytes";
        let status = "VmSize:\t 10 kB\nVmData:\t 5 kB";
        assert_eq!(
            after(&[("proc/self/limits", limits), ("proc/self/status", status)]),
            Some(79_760)
        );
        let nested = [
            ("proc/self/cgroup", "4:memory:/gone\n0::/job/step"),
            ("sys/fs/cgroup/job/step/memory.max", "max"),
            ("sys/fs/cgroup/job/memory.max", "50000"),
            ("sys/fs/cgroup/job/memory.current", "30000"),
            ("sys/fs/cgroup/job/memory.stat", "inactive_file 1000\nactive_file 200"),
        ];
        assert_eq!(after(&nested), Some(21_200));
        let older = [
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9000"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "2000"),
        ];
        assert_eq!(after(&older), Some(7000));
    }

    #[test]
    fn a_shortage_gives_both_figures() {
        let room = Room { bytes: 512_000_000, under: "here" };
        let shortage = Shortage { what: "it".into(), needed: 12_340_000_000, room };
        assert_eq!(
            shortage.to_string(),
            "it needs about 12.3 GB of memory, and 512 MB is left here"
        );
    }
}
