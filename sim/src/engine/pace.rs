//! Chooses when to screen, from what the last sweep did. It never changes a result.

use super::block::Activity;

/// Screening rests for this many sweeps after it has failed to pay.
const REST: u32 = 64;

/// Shares of the free vertices, in percent.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Screening starts when fewer than this move in any lane in a sweep.
    start_below: usize,
    /// It ends when more than this move.
    end_above: usize,
    /// It has failed to pay when more than this pass through it.
    most_passing: usize,
}

impl Limits {
    /// Where it has to beat unscreened blocks.
    pub const AGAINST_BLOCKS: Self = Self { start_below: 30, end_above: 45, most_passing: 90 };
    /// Where it has to beat a sweep in one loop.
    pub const AGAINST_ONE_LOOP: Self = Self { start_below: 4, end_above: 8, most_passing: 35 };
}

#[derive(Debug, Default)]
pub struct Pace {
    /// The sweeps since screening started.
    screened: u32,
    /// The sweeps until it may start again.
    resting: u32,
}

impl Pace {
    /// Whether to screen the sweep after one with this `activity`.
    pub fn should_screen(
        &mut self,
        limits: Limits,
        is_screening: bool,
        activity: Activity,
        free_count: usize,
    ) -> bool {
        let percent = |vertices: usize| 100 * vertices / free_count.max(1);
        if !is_screening {
            self.screened = 0;
            return self.resting == 0 && percent(activity.vertices) < limits.start_below;
        }
        self.screened = self.screened.saturating_add(1);
        // A new screen lets every vertex through once.
        if self.screened > 1 && percent(activity.updates) > limits.most_passing {
            self.resting = REST;
        }
        self.resting == 0 && percent(activity.vertices) <= limits.end_above
    }

    /// Notes that a sweep has ended.
    pub fn tick(&mut self) {
        self.resting = self.resting.saturating_sub(1);
    }
}
