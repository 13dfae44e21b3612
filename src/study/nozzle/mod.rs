//! Running a nozzle case, or designing a die and then running that.

mod answers;
mod elasticity;
mod fields;
mod kind;
mod needs;
mod picture;
mod report;
mod tables;
mod trials;
mod verdict;

pub use kind::{DIE_DESIGN, KIND};

use self::answers::Answers;
use super::{Findings, Keeper};
use crate::Error;
use crate::case::NozzleCase;
use crate::flow::{self, Drive, Heat, Outline, Problem, Section, Solution, Stall, WallHeat};
use crate::gpu::Gpu;
use crate::output::ResultsFolder;

/// Where the last iterate of a solve that failed goes, so that it replaces no answer.
const UNCONVERGED: &str = "unconverged";

pub struct Solved<'a> {
    pub case: &'a NozzleCase,
    /// The case's, with the designed die or the calibrated law, or with no strand after a frozen skin.
    pub problem: Problem,
    pub solution: Solution,
    /// For a strand of an elastic fluid: the same flow with no elasticity, if that converges.
    pub inelastic: Option<Solution>,
    /// After a frozen skin: the flow from a die as narrow as the bore at its lip, if that converges.
    pub behind_skin: Option<Solution>,
}

impl<'a> Solved<'a> {
    fn new(case: &'a NozzleCase, problem: Problem, solution: Solution) -> Self {
        Solved { case, problem, solution, inelastic: None, behind_skin: None }
    }

    /// The solution that has the strand, if one has.
    pub fn strand(&self) -> Option<&Solution> {
        self.behind_skin.as_ref().or(self.problem.strand_length.map(|_| &self.solution))
    }

    /// One of the strand's swells, against the die's own size.
    pub fn swell(&self, against_its_lip: impl Fn(&Solution) -> Option<f64>) -> Option<f64> {
        Some(against_its_lip(self.strand()?)? * self.solution.open_shares.last().unwrap_or(&1.0))
    }

    /// The target and the die.
    pub fn design(&self) -> Option<[&Outline; 2]> {
        match (&self.case.problem.die.section, &self.problem.die.section) {
            (Section::Shaped(target), Section::Shaped(die)) if self.case.is_design => Some([target, die]),
            _ => None,
        }
    }

    pub fn inelastic_swell_ratio(&self) -> Option<f64> {
        self.inelastic.as_ref()?.swell_ratio()
    }

    /// A bore that freezes shut is an answer, and no failure.
    pub fn has_failed(&self) -> bool {
        !matches!(self.solution.stall, None | Some(Stall::Clogged { .. }))
    }
}

/// A strand cannot follow the mesh out from behind a skin, so the die is solved alone first, to see if one forms. To
/// the liquid, a skin is a narrower die at the freezing point (Zerkle and Sunderland 1968), which gives the strand.
fn solve_with_skin<'a>(case: &'a NozzleCase, gpu: Option<&Gpu>, monitor: &mut Keeper) -> Result<Solved<'a>, Error> {
    let die_alone = Problem { strand_length: None, ..case.problem.clone() };
    let solution = flow::solve(&die_alone, case.settings, gpu, monitor)?;
    let (Some(heat), Some(_), None) = (case.problem.heat, case.problem.strand_length, solution.stall) else {
        return Ok(Solved::new(case, die_alone, solution));
    };
    let liquid = Heat { freezing: None, ..heat };
    let (false, Some(freezing)) = (solution.open_bore().is_empty(), heat.freezing) else {
        let problem = Problem { heat: Some(liquid), ..case.problem.clone() };
        let solution = flow::solve(&problem, case.settings, gpu, monitor)?;
        return Ok(Solved::new(case, problem, solution));
    };
    let narrowed = Problem {
        die: case.problem.die.narrowed(solution.open_shares[solution.lip]),
        drive: Drive::FlowRate(solution.flow_rate),
        heat: Some(Heat { wall: WallHeat::Temperature(freezing.liquidus), ..liquid }),
        ..case.problem.clone()
    };
    let behind_skin = Some(flow::solve(&narrowed, case.settings, gpu, monitor)?).filter(|it| it.stall.is_none());
    Ok(Solved { behind_skin, ..Solved::new(case, die_alone, solution) })
}

fn solve<'a>(case: &'a NozzleCase, gpu: Option<&Gpu>, monitor: &mut Keeper) -> Result<Solved<'a>, Error> {
    if let Some(swell) = case.measured_swell {
        monitor.stage("Calibrating the law");
        let calibrate = if case.keeps_flow_curve { flow::calibrate_on_flow_curve } else { flow::calibrate };
        let (problem, solution) = calibrate(&case.problem, swell, case.settings, gpu, monitor)?;
        return Ok(Solved::new(case, problem, solution));
    }
    if case.problem.can_freeze() {
        monitor.stage("Solving the flow");
        return solve_with_skin(case, gpu, monitor);
    }
    let mut sections = vec![case.problem.die.section.clone()];
    if let (true, Section::Shaped(target)) = (case.is_design, &case.problem.die.section) {
        monitor.stage("Searching for the die");
        let dies = flow::design(&case.problem, target, case.settings, gpu, monitor)?;
        // As a nozzle case would read them from die.csv.
        sections = dies.into_iter().map(|die| Section::Shaped(Outline::new(&die.points()).unwrap_or(die))).collect();
    }
    monitor.stage("Solving the flow");
    // A die that is too spiky for a fresh solve gives way to the next best.
    loop {
        let mut problem = case.problem.clone();
        problem.die.section = sections.pop().unwrap_or(problem.die.section);
        let solution = flow::solve(&problem, case.settings, gpu, monitor)?;
        if solution.stall.is_none() || sections.is_empty() {
            return Ok(Solved::new(case, problem, solution));
        }
    }
}

pub fn run(
    case: &NozzleCase,
    gpu: Option<&Gpu>,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
) -> Result<Findings, Error> {
    let mut solved = solve(case, gpu, monitor)?;
    let Solved { problem, solution, .. } = &solved;
    let is_worth_comparing = matches!(
        solution.stall,
        None | Some(Stall::TooElastic(_) | Stall::SwellsTooLittle(_) | Stall::SwellsWithoutElasticity)
    );
    if problem.viscosity.law.elastic().is_some() && problem.strand_length.is_some() && is_worth_comparing {
        monitor.stage("Solving it with no elasticity");
        let inelastic = flow::solve_inelastic(problem, solution.flow_rate, case.settings, gpu, monitor)?;
        solved.inelastic = inelastic.stall.is_none().then_some(inelastic);
    }
    if solved.has_failed() && folder.keeps_files() {
        *folder = ResultsFolder::create(&folder.target().join(UNCONVERGED))?;
    }
    let answers = Answers::new(&solved);
    if case.writes_fields {
        fields::write(&solved, folder)?;
    }
    tables::write(&solved, folder)?;
    if let Some(table) = elasticity::calibrated_table(&solved) {
        folder.write("viscosity.toml", table)?;
    }
    Ok(Findings {
        verdict: verdict::verdict(&solved, &answers),
        is_good: solved.solution.stall.is_none() && !verdict::misses_the_target(&answers),
        is_in_doubt: false,
        has_failed: solved.has_failed(),
        warnings: verdict::warnings(&solved, &answers),
        pictures: if folder.keeps_files() { picture::pictures(&solved) } else { Default::default() },
        plots: report::plots(&solved),
        figures: report::figures(&answers),
        summary: super::to_json(&answers)?,
    })
}
