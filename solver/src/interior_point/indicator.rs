//! Tells active bounds from inactive ones. Along the path an active bound's distance shrinks faster
//! than its multiplier, whatever their units (El-Bakry, Tapia and Zhang, 1994).

/// Two points of the path are compared if their complementarity differs by this factor.
const TELLING_RATIO: f64 = 20.0;
/// A point is kept if its complementarity is this far from the last one's.
const SPACING: f64 = 5.0;
const KEPT: usize = 4;
/// An active bound's distance has at least halved between two such points.
const LEAST_SHRINKING: f64 = 0.5;

/// Each side's distance and multiplier.
type Pairs = Vec<(f64, f64)>;

/// Earlier points of the path with their complementarity, the latest last.
#[derive(Default)]
pub struct Indicator(Vec<(f64, Pairs)>);

fn complementarity(pairs: &Pairs) -> f64 {
    pairs.iter().map(|(distance, z)| distance * z).sum()
}

impl Indicator {
    pub fn note(&mut self, pairs: Pairs) {
        let level = complementarity(&pairs);
        let is_near = |last: &(f64, Pairs)| (last.0 / SPACING..=last.0 * SPACING).contains(&level);
        if !self.0.last().is_some_and(is_near) {
            self.0.push((level, pairs));
        }
        if self.0.len() > KEPT {
            self.0.remove(0);
        }
    }

    pub fn active(&self, pairs: &Pairs) -> Vec<bool> {
        let telling = TELLING_RATIO * complementarity(pairs);
        let earlier = self.0.iter().rfind(|earlier| earlier.0 >= telling);
        let is_active = |(k, &(distance, z)): (usize, &(f64, f64))| match earlier {
            Some((_, then)) => distance / then[k].0 < (z / then[k].1).min(LEAST_SHRINKING),
            None => distance < z,
        };
        pairs.iter().enumerate().map(is_active).collect()
    }
}
