//! Covers the heavy products with cliques of the form `2P·a_i·a_j`.

use super::super::qubo::Qubo;
use crate::search::Clock;
use crate::tuning::presolve::{
    DOMINANCE, FIT_WORK, LIFT_WORK, MOST_LEAST_WEIGHT, PASS_WORK, SMALL_SIZE,
};

/// The products of `penalty·(Σ weight·x)²`.
pub(super) struct Clique {
    pub penalty: f64,
    /// The variables with their weights.
    pub members: Vec<(usize, i64)>,
    /// Its places among the QUBO's products.
    pub products: Vec<usize>,
}

impl Clique {
    /// Whether it just counts its members.
    pub fn is_plain(&self) -> bool {
        self.members.iter().all(|member| member.1 == 1)
    }
}

/// Takes cliques out of `qubo` until no product is near `lightest` or above it. `None` if the search
/// would take too long.
pub(super) fn extract(qubo: &mut Qubo, lightest: f64, clock: &Clock) -> Option<Vec<Clique>> {
    let floor = lightest / 2.0;
    let mut seeds: Vec<usize> =
        (0..qubo.products.len()).filter(|&index| qubo.products[index].2.abs() >= floor).collect();
    let mut arcs = vec![Vec::new(); qubo.linear.len()];
    for &index in &seeds {
        let (a, b, _) = qubo.products[index];
        arcs[a].push((b, index));
        arcs[b].push((a, index));
    }
    // Where two penalties share a product it is heavier than either, so the light ones tell most.
    seeds.sort_by(|&a, &b| qubo.products[a].2.abs().total_cmp(&qubo.products[b].2.abs()));
    let mut work = LIFT_WORK * seeds.len().max(SMALL_SIZE);
    let (heavy, mut cliques) = (Heavy { products: &mut qubo.products, arcs, floor }, Vec::new());
    let mut counted = work;
    for seed in seeds {
        while heavy.products[seed].2.abs() >= floor {
            (!clock.tick(PASS_WORK * (std::mem::replace(&mut counted, work) - work)))
                .then_some(())?;
            let weight = heavy.products[seed].2;
            let members = heavy.grow(seed, |_| true, &mut work)?;
            let clique = match heavy.plain(&members).or_else(|| heavy.weighted(&members)) {
                Some(clique) => clique,
                None if heavy.is_frustrated(&members) => return None,
                None => {
                    work = work.checked_sub(FIT_WORK * members.len().pow(2))?;
                    let least = weight * (1.0 - 2.0 / DOMINANCE);
                    let members = heavy.grow(seed, |w| weight > 0.0 && w >= least, &mut work)?;
                    heavy.lightest_layer(&members, weight)
                }
            };
            for (&product, (i, j)) in clique.products.iter().zip(pairs(clique.members.len())) {
                let weights = clique.members[i].1 as f64 * clique.members[j].1 as f64;
                heavy.products[product].2 -= 2.0 * clique.penalty * weights;
            }
            cliques.push(clique);
        }
    }
    Some(cliques)
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The graph of the products that are still heavy.
struct Heavy<'a> {
    products: &'a mut [(usize, usize, f64)],
    /// Each variable's neighbours in ascending order, with the place of their product.
    arcs: Vec<Vec<(usize, usize)>>,
    floor: f64,
}

impl Heavy<'_> {
    fn place(&self, a: usize, b: usize) -> Option<usize> {
        self.arcs[a].binary_search_by_key(&b, |arc| arc.0).ok().map(|at| self.arcs[a][at].1)
    }

    fn weight(&self, a: usize, b: usize) -> f64 {
        self.place(a, b).map_or(0.0, |place| self.products[place].2)
    }

    /// A maximal clique round the product `seed`, of products that `suit`.
    fn grow(
        &self,
        seed: usize,
        suits: impl Fn(f64) -> bool,
        work: &mut usize,
    ) -> Option<Vec<usize>> {
        let (a, b, _) = self.products[seed];
        let (a, b) = if self.arcs[a].len() <= self.arcs[b].len() { (a, b) } else { (b, a) };
        let joins = |weight: f64| weight.abs() >= self.floor && suits(weight);
        let mut members = vec![a, b];
        *work = work.checked_sub(self.arcs[a].len())?;
        for &(other, _) in self.arcs[a].iter().filter(|arc| joins(self.products[arc.1].2)) {
            let joined = members[1..].iter().take_while(|&&m| joins(self.weight(m, other))).count();
            *work = work.checked_sub(joined)?;
            if joined + 1 == members.len() {
                members.push(other);
            }
        }
        *work = work.checked_sub(members.len().pow(2))?;
        Some(members)
    }

    /// The clique with these weights, and a penalty that fits most of its products.
    fn fitted(&self, members: &[usize], weights: &[i64]) -> Clique {
        let products: Vec<usize> =
            pairs(members.len()).filter_map(|(i, j)| self.place(members[i], members[j])).collect();
        let shares = (products.iter().zip(pairs(members.len())))
            .map(|(&p, (i, j))| self.products[p].2 / (weights[i] as f64 * weights[j] as f64));
        let penalty = median(shares.collect()) / 2.0;
        Clique {
            penalty,
            members: members.iter().copied().zip(weights.to_vec()).collect(),
            products,
        }
    }

    /// The same, if it leaves only small terms.
    fn exact(&self, members: &[usize], weights: &[i64]) -> Option<Clique> {
        let clique = self.fitted(members, weights);
        let unit = 2.0 * clique.penalty;
        let is_explained = |(&product, (i, j)): (&usize, (usize, usize))| {
            let left = self.products[product].2 - unit * weights[i] as f64 * weights[j] as f64;
            left.abs() * DOMINANCE <= unit && left.abs() < self.floor
        };
        clique.products.iter().zip(pairs(members.len())).all(is_explained).then_some(clique)
    }

    fn plain(&self, members: &[usize]) -> Option<Clique> {
        match *members {
            [a, b] => Some(self.fitted(members, &[1, self.weight(a, b).signum() as i64])),
            _ => self.exact(members, &vec![1; members.len()]),
        }
    }

    /// The members with whole weights, if their products have rank one. Three products always have.
    fn weighted(&self, members: &[usize]) -> Option<Clique> {
        let mut members = members.to_vec();
        (members.len() > 3).then_some(())?;
        // Small terms disturb the heaviest products least.
        let strength = |&m: &usize| members.iter().map(|&o| self.weight(m, o).abs()).sum::<f64>();
        let mut ranked: Vec<(f64, usize)> = members.iter().map(|m| (strength(m), *m)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        members = ranked.into_iter().map(|each| each.1).collect();
        let [a, b, c] = [0, 1, 2].map(|rank| members[rank]);
        let own = self.weight(a, b) * self.weight(a, c) / self.weight(b, c);
        let ratios: Vec<f64> =
            members.iter().map(|&m| if m == a { 1.0 } else { self.weight(a, m) / own }).collect();
        let least = ratios.iter().fold(1.0, |least, ratio| ratio.abs().min(least));
        let whole_weights = (1..=MOST_LEAST_WEIGHT).filter_map(|least_weight| {
            let heaviest = (f64::from(least_weight) / least).round();
            let weights = ratios.iter().map(|ratio| ratio * heaviest);
            let is_whole = |weight: f64| (weight - weight.round()).abs() * DOMINANCE <= 1.0;
            (heaviest < 1e9 && weights.clone().all(is_whole))
                .then(|| weights.map(|weight| weight.round() as i64).collect::<Vec<_>>())
        });
        whole_weights.take(8).find_map(|weights| self.exact(&members, &weights))
    }

    /// Whether many products of a large clique are negative. Overlapping counts never make that.
    fn is_frustrated(&self, members: &[usize]) -> bool {
        let is_negative = |&(i, j): &(usize, usize)| self.weight(members[i], members[j]) < 0.0;
        pairs(members.len()).filter(is_negative).count() > 4 * members.len()
    }

    /// The plain clique of about this `weight` that lies under heavier ones.
    fn lightest_layer(&self, members: &[usize], weight: f64) -> Clique {
        let mut weights = vec![1; members.len()];
        weights[0] = weight.signum() as i64;
        let clique = self.fitted(members, &weights);
        let all = clique.products.iter().map(|&product| self.products[product].2.abs());
        let layer = all.filter(|&each| each <= weight.abs() * (1.0 + 2.0 / DOMINANCE));
        Clique { penalty: median(layer.collect()) / 2.0, ..clique }
    }
}
