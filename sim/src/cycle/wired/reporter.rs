//! Sends a finished replica's record, a word every other clock at most.

use std::collections::VecDeque;

use pdit_model::launch::{Outputs, Probe};

#[derive(Default)]
pub(super) struct Reporter {
    words: VecDeque<u32>,
    /// A replica has reserved it, or its record is going out.
    pub claimed: bool,
    offering: bool,
    shifting: bool,
}

impl Reporter {
    pub fn outputs(&self, in_ready: bool) -> Outputs {
        let out_data = self.words.front().copied().unwrap_or(0);
        Outputs { in_ready, out_valid: self.offering, out_data }
    }

    /// `claim` reserves it, and the record to `load` comes in the same clock or a later one.
    pub fn clock(&mut self, out_ready: bool, claim: bool, load: Option<Vec<u32>>) {
        if self.shifting {
            self.words.pop_front();
            let has_more = !self.words.is_empty();
            (self.claimed, self.offering, self.shifting) = (has_more, has_more, false);
        } else if self.offering && out_ready {
            (self.offering, self.shifting) = (false, true);
        }
        self.claimed |= claim;
        if let Some(words) = load {
            (self.words, self.offering) = (words.into(), true);
        }
    }

    pub fn probe(&self, probe: &mut Probe) {
        let left = self.words.len() as i64;
        probe(format_args!("reporter.claimed"), 1, Some(self.claimed.into()));
        probe(format_args!("reporter.words_left"), 16, (left > 0).then_some(left));
    }
}
