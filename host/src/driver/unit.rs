//! Keeps one compute unit busy.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::Sender;

use pdit_model::launch;

use super::answer::{self, Batch};
use super::plan::Plan;
use super::{Fault, Image, Launcher, Slot};

/// What a unit tells the gatherer, after its own index.
pub(super) enum Event {
    /// A launch of this many replicas is now at the head of the queue.
    Running(u64),
    Done(Batch),
    Failed(Fault),
}

pub(super) struct Unit<'a> {
    pub index: usize,
    pub launcher: &'a dyn Launcher,
    /// The tag of the problem that the unit holds once its queued launches have run, or 0.
    pub resident: &'a AtomicU64,
    pub plan: &'a Plan<'a>,
    /// No more launches are to start.
    pub halt: &'a AtomicBool,
    pub events: Sender<(usize, Event)>,
}

impl<'a> Unit<'a> {
    pub fn serve(self) {
        if let Err(fault) = self.launch_batches() {
            self.fail(fault);
        }
    }

    fn launch_batches(&self) -> Result<(), Fault> {
        // The job's very first batch runs even after a stop, as one replica at least must return.
        let wanted = self.index == 0 || !self.halt.load(Ordering::Relaxed);
        let Some(first) = self.plan.shares[self.index].first.clone().filter(|_| wanted) else {
            return Ok(());
        };
        let first = self.image(first)?;
        let mut slots = self.launcher.slots(&first, self.plan.tag)?.into_iter();
        let mut slot = slots.next().expect("a unit has a slot");
        slot.start(&first)?;
        let mut queued = VecDeque::from([(slot, first)]);
        queued.extend(slots.filter_map(|spare| self.start_next(spare)));
        while let Some((mut slot, image)) = queued.pop_front() {
            self.tell(Event::Running(image.count()));
            match self.finish(slot.as_mut(), &image) {
                Ok(batch) => self.tell(Event::Done(batch)),
                Err(fault @ Fault::Hung { .. }) => return Err(fault),
                // The launch that is queued behind it must end before its buffers go.
                Err(fault) => self.fail(fault),
            }
            queued.extend(self.start_next(slot));
        }
        Ok(())
    }

    fn start_next(&self, mut slot: Box<dyn Slot + 'a>) -> Option<(Box<dyn Slot + 'a>, Image)> {
        if self.halt.load(Ordering::Relaxed) {
            return None;
        }
        let image = self.image(self.plan.take(self.index)?);
        let started = image.and_then(|image| slot.start(&image).map(|()| (slot, image)));
        started.map_err(|fault| self.fail(fault)).ok()
    }

    fn image(&self, replicas: Range<u64>) -> Result<Image, Fault> {
        let (job, compiled) = (self.plan.job, &self.plan.shares[self.index].compiled);
        let count = (replicas.end - replicas.start) as usize;
        let tag = launch::problem_tag(&compiled.machine);
        let is_resident = tag.is_some_and(|tag| self.resident.swap(tag, Ordering::Relaxed) == tag);
        let encode = if is_resident { launch::encode_resident } else { launch::encode };
        let words = encode(job, compiled, replicas.clone())?;
        Ok(Image { replicas, words, answer_words: launch::result_words(&compiled.machine, count) })
    }

    fn finish(&self, slot: &mut dyn Slot, image: &Image) -> Result<Batch, Fault> {
        let moved = image.words.len() + image.answer_words;
        let clocks = self.plan.most_clocks(self.index, image.count(), moved);
        let words = slot.finish(image, clocks, self.plan.pace)?;
        answer::read(self.plan, self.index, image.replicas.clone(), &image.words, &words)
    }

    fn fail(&self, fault: Fault) {
        self.halt.store(true, Ordering::Relaxed);
        self.tell(Event::Failed(fault));
    }

    fn tell(&self, event: Event) {
        // The gatherer listens until every unit has ended.
        let _ = self.events.send((self.index, event));
    }
}

impl Image {
    fn count(&self) -> u64 {
        self.replicas.end - self.replicas.start
    }
}
