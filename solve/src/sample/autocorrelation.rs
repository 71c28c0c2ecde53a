//! The integrated autocorrelation time, by blocking (Flyvbjerg and Petersen, 1989), in memory that
//! grows only with the logarithm of the length.

/// Blocks are long enough at this many autocorrelation times, which leaves a bias of 6% at most.
const WINDOW: f64 = 16.0;
/// The variance of fewer blocks says too little.
const LEAST_BLOCKS: f64 = 16.0;

/// The blocks of 1, 2, 4, … values of all replicas.
pub(super) struct Blocking {
    /// For each length, the number of blocks, the sum of their sums and that of their squares.
    levels: Vec<[f64; 3]>,
    /// For each replica and length, a block that waits for its partner.
    waiting: Vec<Vec<Option<f64>>>,
}

impl Blocking {
    pub fn new(replicas: usize) -> Self {
        Self { levels: Vec::new(), waiting: vec![Vec::new(); replicas] }
    }

    pub fn add(&mut self, replica: usize, mut sum: f64) {
        let waiting = &mut self.waiting[replica];
        for level in 0.. {
            self.levels.resize(self.levels.len().max(level + 1), [0.0; 3]);
            waiting.resize(waiting.len().max(level + 1), None);
            let [count, sums, squares] = self.levels[level];
            self.levels[level] = [count + 1.0, sums + sum, squares + sum * sum];
            match waiting[level].take() {
                Some(partner) => sum += partner,
                None => return waiting[level] = Some(sum),
            }
        }
    }

    /// In samples: 1/2 if they are independent. It is too small if it nears a replica's length, and
    /// not a number if nothing varies or no replica has two samples.
    pub fn time(&self) -> f64 {
        let variance =
            |&[count, sums, squares]: &[f64; 3]| (squares - sums * sums / count) / (count - 1.0);
        let (mut length, mut time) = (1.0, f64::NAN);
        for level in self.levels.iter().skip(1).take_while(|level| level[0] >= LEAST_BLOCKS) {
            length *= 2.0;
            time = variance(level) / (2.0 * length * variance(&self.levels[0]));
            if length >= WINDOW * time {
                break;
            }
        }
        time
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn an_autoregressive_process_has_its_known_time() {
        for memory in [0.0, 0.5, 0.9] {
            let (mut blocking, mut rng) = (Blocking::new(8), crate::rng_for(1, [0, 0]));
            for replica in 0..8 {
                let mut value = 0.0;
                for _ in 0..100_000 {
                    value = memory * value + rng.random_range(-1.0..1.0);
                    blocking.add(replica, value);
                }
            }
            let exact = (1.0 + memory) / (1.0 - memory) / 2.0;
            assert!(
                (blocking.time() / exact - 1.0).abs() < 0.12,
                "{} for {exact}",
                blocking.time()
            );
        }
    }
}
