//! Keeps one compute unit busy.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

use pdit_model::kernel::{Argument, Report};
use pdit_model::launch;

use super::Fault;
use super::answer::{self, Batch};
use super::plan::Plan;
use crate::api::{Buffer, Kernel, RunHandle, RunState, Value};

/// What a unit tells the gatherer, after its own index.
pub(super) enum Event {
    /// A launch of this many replicas is now at the head of the queue.
    Running(u64),
    Done(Batch),
    Failed(Fault),
}

pub(super) struct Unit<'a> {
    pub index: usize,
    pub kernel: &'a Kernel<'a>,
    pub plan: &'a Plan<'a>,
    /// No more launches are to start.
    pub halt: &'a AtomicBool,
    pub events: Sender<(usize, Event)>,
}

/// A batch that is ready to launch.
struct Image {
    replicas: Range<u64>,
    words: Vec<u32>,
    answer_words: usize,
}

struct Buffers<'a> {
    image: Buffer<'a>,
    answer: Buffer<'a>,
}

/// A run with its buffers, to which one launch after another is given.
struct Slot<'a> {
    run: RunHandle<'a>,
    buffers: &'a Buffers<'a>,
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
        let buffers = [self.buffers(&first)?, self.buffers(&first)?];
        let [mut slot, spare] = [self.slot(&buffers[0])?, self.slot(&buffers[1])?];
        slot.start(&first)?;
        let mut queued = VecDeque::from([(slot, first)]);
        queued.extend(self.start_next(spare));
        while let Some((mut slot, image)) = queued.pop_front() {
            self.tell(Event::Running(image.count()));
            match slot.finish(&image, self.plan, self.index) {
                Ok(batch) => self.tell(Event::Done(batch)),
                Err(fault @ Fault::Hung { .. }) => return Err(fault),
                // The launch that is queued behind it must end before its buffers go.
                Err(fault) => self.fail(fault),
            }
            queued.extend(self.start_next(slot));
        }
        Ok(())
    }

    fn start_next<'s>(&self, mut slot: Slot<'s>) -> Option<(Slot<'s>, Image)> {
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
        let words = launch::encode(job, compiled, replicas.clone())?;
        Ok(Image { replicas, words, answer_words: launch::result_words(&compiled.machine, count) })
    }

    fn buffers(&self, longest: &Image) -> Result<Buffers<'a>, Fault> {
        Ok(Buffers {
            image: self.kernel.buffer(Argument::Image, longest.words.len())?,
            answer: self.kernel.buffer(Argument::Answer, longest.answer_words + Report::WORDS)?,
        })
    }

    fn slot<'s>(&'s self, buffers: &'s Buffers) -> Result<Slot<'s>, Fault> {
        let mut run = self.kernel.run()?;
        run.set(Argument::Image, Value::Buffer(&buffers.image))?;
        run.set(Argument::Answer, Value::Buffer(&buffers.answer))?;
        run.set(Argument::Tag, Value::Word(self.plan.tag))?;
        Ok(Slot { run, buffers })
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

impl Slot<'_> {
    fn start(&mut self, image: &Image) -> Result<(), Fault> {
        self.buffers.image.upload(&image.words)?;
        self.run.set(Argument::ImageWords, Value::Word(image.words.len() as u32))?;
        self.run.set(Argument::AnswerWords, Value::Word(image.answer_words as u32))?;
        Ok(self.run.start()?)
    }

    fn finish(&mut self, image: &Image, plan: &Plan, unit: usize) -> Result<Batch, Fault> {
        let clocks = plan.most_clocks(unit, image.count(), image.words.len() + image.answer_words);
        let limit = plan.pace.time_limit(clocks);
        match self.run.wait(limit) {
            RunState::Completed => {}
            RunState::TimedOut => return Err(Fault::Hung { clocks, seconds: limit.as_secs_f64() }),
            RunState::Failed(state) => return Err(Fault::Abandoned(state)),
        }
        let words = self.buffers.answer.download(image.answer_words + Report::WORDS)?;
        answer::read(plan, unit, image.replicas.clone(), &image.words, &words)
    }
}
