#pragma once

#include <array>
#include <cstddef>

// Every number by which `bilo` decides something, with its reason. Errors are in posterior standard deviations, taken
// at the edge of the posterior's bulk, unless they say otherwise. Work is in the units of Budget.
namespace bbilo::thresholds {

// --- What counts as accurate

/// A fifth of the shift at which the audit warns, so that the head's and the reduction's errors together stay below it.
inline constexpr double enough = 0.04;

/// The fields' error, relative to their spread. It serves predictions away from the data.
inline constexpr double field_error = 0.01;

/// A head's own estimate above this is reported, unless the reference solver has audited the run.
inline constexpr double harmful_error = 0.2;

/// Relative sizes below this are taken to be rounding error.
inline constexpr double rounding = 1e-13;

// --- Limits

/// For one refinement, and for one reduction: about three minutes, and one, of one core.
inline constexpr double most_work = 2e11;
inline constexpr double most_reduction_work = 6e10;

/// A reduced head saves a run all its whole solves, so finding one may cost a part of that.
inline constexpr double solves_a_run = 8000;
inline constexpr double worthwhile_solves = 3000;

/// Work that no user would notice.
inline constexpr double trifling_work = 2e8;

/// The numbers that a head may hold (800 MB), of which a row takes about so many beside the factorisation.
inline constexpr double most_numbers = 1e8;
inline constexpr double numbers_a_row = 40;

/// A larger head's factorisation takes some hundreds of megabytes, so no copy is made only to keep a thread busy.
inline constexpr std::ptrdiff_t most_copied_unknowns = 100000;

/// A slab that needs more cells than this most likely has no solution.
inline constexpr std::size_t most_cells_in_a_slab = 4000;

/// Shares of the domain below which float64 cannot tell a cell's points apart well enough.
inline constexpr double smallest_cell = 1e-10;
inline constexpr double shortest_slab = 1e-18;

// --- Gauss-Newton

/// A solve has converged once a step changes the weighted residuals by less than this. That step is still taken.
inline constexpr double last_step = 3e-6;

/// A stage of continuation that takes more iterations started too far away to be trusted with the branch.
inline constexpr std::size_t stage_iterations = 12;
inline constexpr double shortest_stage = 1.0 / 128;

/// In a new slab, more iterations cost more than a shorter slab.
inline constexpr std::size_t slab_iterations = 8;

/// Failures before a slab is given up: enough to shorten it to rounding error, or to halve steady cells a few times.
inline constexpr int slab_failures = 40;
inline constexpr int steady_failures = 5;

/// A theta other than the mode is dropped after so many, since it may have no solution.
inline constexpr int lane_failures = 5;

/// A solution with less residual than this is a better start than the guess that it came from.
inline constexpr double near_solution = 1e-3;

// --- The scaling of rows

/// A field that hardly varies is measured by this share of its size.
inline constexpr double least_spread = 1e-3;

/// A field that starts from zero is measured by at least this share of its final spread.
inline constexpr double least_scale = 0.1;

/// Fields count as varying over at least this share of the domain, which bounds the work at a singular point.
inline constexpr double least_support = 1e-3;

/// A coefficient that depends on the fields counts as at least this share of its mean, since a front moves with theta.
inline constexpr double least_coefficient = 1e-3;

/// A wave at the top of a cell's features changes a field some tens of times less than a smooth source of its size.
inline constexpr double moment_weight = 40;

/// An error in a lumped field never spreads out, so its rows must not give way to those of a thin layer beside it.
inline constexpr double lumped_weight = 40;

/// Least squares hardly notice weights that are out by less than this factor.
inline constexpr double unbalanced = 4;

// --- The adaptive loop

/// Enough to find the mode, on most problems.
inline constexpr double first_tolerance = 4e-4;

/// Enough for the hundredth that the search for modes asks of a solution.
inline constexpr double rough_tolerance = 1e-3;

/// A first pass only finds the fields' sizes, on cells no finer than this share of the domain.
inline constexpr double finest_pilot = 1.0 / 12;

/// A rough slab can end where no solution goes on, so a failed march is tried again so often, each time more finely.
inline constexpr int finer_tries = 2;

/// A guess is followed closely, since it picks the branch. It may have jumps, which are not worth resolving.
inline constexpr double guess_tolerance = 4e-5;
inline constexpr double finest_guess = 1.0 / 64;

/// A pass is made again, a few times at most, if the fields' sizes were out by more than this factor.
inline constexpr double misjudged_size = 3;
inline constexpr int most_passes = 5;

/// Least squares spread a cell's residual to its neighbours, so only cells near the worst are marked.
inline constexpr double marked_share = 0.15;

/// A marked cell is cut across each axis that has this share of the worst axis's blame.
inline constexpr double blamed_share = 0.3;

/// Two halves are joined where their errors are this far below their part of the tolerance: joining multiplies them.
inline constexpr double smooth_share = 0.03;

/// Errors made at a front or a corner before this share of the time, and before any data, have spread and faded by the
/// time they count.
inline constexpr double unobserved_share = 0.1;

/// A rejected slab costs more than a slightly short one.
inline constexpr double step_safety = 0.85;

// --- The search for the mode, and refinement

inline constexpr int search_steps = 60;
inline constexpr int most_searches = 6;
inline constexpr int most_rounds = 20;

/// Of compiling the equations and their readouts for a solver that adapts: about a millisecond, whatever its size.
inline constexpr double setup_work = 1e6;

/// During a search a head serves until its residual is this many times the tolerance.
inline constexpr double outgrown = 3;

/// A trial theta may take this many times the work of the hardest so far.
inline constexpr double hard_theta = 8;

/// A round tightens the tolerance by at most this, since large errors do not yet fall in step with it.
inline constexpr double greatest_tightening = 20;

/// Switches in a field start this wide, as a share of their argument's range, and narrow by this factor a round.
inline constexpr double first_width = 0.025;
inline constexpr double narrowing = 2.5;

/// What widening may leave: half of what the audit tolerates, since each halving of it takes about twice the cells.
inline constexpr double width_error = 0.1;

/// Extrapolation is trusted to take away the error's leading term only.
inline constexpr double extrapolation_gain = 2.5;

/// After this much work, an error that the audit would just tolerate is better than several minutes more.
inline constexpr double dear_narrowing = 3e10;

/// Beside that error, the cells' own may be this many times the usual.
inline constexpr double front_slack = 2;

/// Narrowing moves the mode a little. Up to so many standard deviations, that is not worth another search.
inline constexpr double drifted_mode = 6;

/// The audit has found what the head's own estimate missed, so the tolerance falls by this much at once.
inline constexpr double audit_tightening = 10;

/// Cells made for one theta are coarser than those that were judged, which served several.
inline constexpr double lone_theta = 3;

/// A solve that makes its own cells may take several times the usual work, since most that need more have no solution.
inline constexpr double remeshing_work_a_weight = 3e4;
inline constexpr double least_remeshing_work = 5e6;
inline constexpr double most_remeshing_work = 3e8;

// --- Reduction

/// A single solve goes up to the whole head where its estimated error passes this.
inline constexpr double escalation_error = 1;

/// Polynomials are left sooner. In a long tail all their error has one sign, and the jump in density where they hand
/// over would otherwise be large enough to stop a trajectory.
inline constexpr double extrapolation_error = 0.2;

/// Trajectories and warm-up spread about this many times as far as the normal approximation.
inline constexpr double visited_width = 1.15;

/// A reduced head's excess goes about as this power of its error.
inline constexpr double excess_power = 0.6;

/// A few test draws may miss the direction in which the excess grows, so chains meet up to this many times theirs.
inline constexpr double least_headroom = 10;

/// Beyond these, polynomials take more snapshots than a projected head would save, and swing between them.
inline constexpr double most_polynomials = 260;
inline constexpr int highest_degree = 6;

/// Reading the probes from fewer numbers than this costs no more than the likelihood does.
inline constexpr double least_truncated_numbers = 2000;

/// The work of reading one probe: from the whole head, for each direction of a reduced one, and where cells move.
inline constexpr double whole_reading = 10;
inline constexpr double reading_a_direction = 0.5;
inline constexpr double moving_reading = 300;

/// Rounds of new snapshots, and the derivatives in theta taken with each.
inline constexpr int most_reduction_rounds = 10;
inline constexpr std::ptrdiff_t most_tangents = 32;

/// Where whole solves are cheap, a round tests as many draws as this work allows.
inline constexpr double batch_work = 5e7;
inline constexpr double largest_batch = 24;

/// Chains sample the density, and its gradient only steers them, so that may be this many times further off. A small
/// head gains nothing by it.
inline constexpr double gradient_slack = 4;
inline constexpr std::ptrdiff_t small_head = 64;

/// Beyond this rank the dense normal equations cost more than most whole heads' sparse ones.
inline constexpr std::ptrdiff_t most_rank = 400;

/// A nonlinear ODE that needs more directions has fast moments that move, and a reduced head passes its test by luck.
inline constexpr std::ptrdiff_t ode_rank_an_unknown = 8;

/// No patch's variance counts as less than this share of the greatest, so that noisy rows keep some say. They are
/// often where the fields change, and with less a reduced head would neither fit them in a tail nor show that it did
/// not.
inline constexpr double least_noise = 1e-3;

/// Once further snapshots stop helping, a reduced head may err this many times more; the audit still has the last word.
inline constexpr double stalled_slack = 2.5;

/// Where a whole solve takes this times r (r + 10), twice the rank r costs a run less than the escalations it saves.
inline constexpr double dear_escalation = 4e4;

/// Further snapshots are worth it for as long as they lower the rank, where a reduced iteration takes more than the
/// first of these and a whole solve less than the second.
inline constexpr double dear_iteration = 3e4;
inline constexpr double dear_snapshot = 5e7;

/// The hardest few of warm-up's many positions may be this many times further off than the bulk.
inline constexpr double tail_slack = 4;

/// There a POD's residual may be this many times that at the bulk's edge. Past its snapshots, it fails within a short
/// way.
inline constexpr double pod_tail_room = 3;

/// Chains on the whole head take minutes beyond this work a solve. A doubtful reduced head is then worth its risk, and
/// a finer head worth one try.
inline constexpr double costly_solve = 1e7;

/// The least that the reference solver may spend on an audit. Beyond that it may spend what the run's own head did.
inline constexpr double least_audit_work = 1e10;

/// Beyond this work of preparing, an auditor much finer than the audit needs would take longer than the run.
inline constexpr double hard_problem = 2e9;

/// Ranks are tried on this many rows for each direction, and no fewer in all: enough for sampling not to show.
inline constexpr std::ptrdiff_t trial_rows_a_direction = 10;
inline constexpr std::ptrdiff_t least_trial_rows = 800;

/// A smaller reduced head fits the cache without float32.
inline constexpr double least_rounded_numbers = 20000;

// --- Networks and POD

/// These errors are measured against a finer solution, and the user chose the basis, so they may be larger.
inline constexpr double network_error = 2 * enough;
inline constexpr double pod_error = 1.5 * enough;

/// What an automatic tolerance lets a tuned network move the posterior by.
inline constexpr double tuned_error = 0.1;

/// Under Gauss-Newton the tolerance falls by this factor at a time, and at most so often, until the error is `enough`.
inline constexpr double tolerance_step = 5;
inline constexpr int most_tolerances = 16;

/// In sds: well past where the audit fails a run, so that many minutes of sampling would only end in that verdict.
inline constexpr double hopeless_error = 3;

/// The scaled loss of a network that is wrong by the fields' whole size.
inline constexpr double loosest_tolerance = 1;

/// Times the loss: the damping of the weights' derivative in a function's coefficients. It is well below that of the
/// tuning's own steps, so that it hardly shortens the gradient.
inline constexpr double implicit_damping = 1e-2;

/// The numbers in the tuned weights' Jacobian, of which each chain holds one: the most that Gauss-Newton takes when it
/// is asked for, and by default. A network that was pretrained across the posterior needs little tuning, and gets it by
/// default only if the Jacobian's Gram matrix takes under a tenth of a second.
inline constexpr double most_jacobian_numbers = 1e8;
inline constexpr double usual_jacobian_numbers = 3e7;
inline constexpr double cheap_gram = 4e9;

/// In two coordinates Gauss-Newton gets about so many interior rows, from no fewer points than resolve a smooth field.
inline constexpr double tuned_rows = 500;
inline constexpr double least_tuned_points = 144;

/// Relative to the diagonal of J'J: just above what rounding does to it.
inline constexpr double ridge = 1e-13;

/// Early rows weigh at most this much more than late ones, which costs those as many digits.
inline constexpr double greatest_causal_weight = 100;

/// A dense head is kept within a few seconds a factorisation, and about a gigabyte of features.
inline constexpr double most_dense_unknowns = 3000;
inline constexpr double most_feature_bytes = 1.1e9;
inline constexpr std::size_t widest_deep_network = 512;

/// A head of up to so many weights that errs by more than `harmful_error` gets its exact gradient, and no reduction.
inline constexpr std::ptrdiff_t most_rough_unknowns = 200;

/// Batches of snapshots on a lattice, each about twenty solves.
inline constexpr int most_pod_rounds = 6;

/// With more unknowns than this, the solutions have too many shapes to collect on a grid.
inline constexpr std::size_t most_pod_unknowns = 8;

// --- A POD of finite elements

/// Modes are kept down to this many noise sds over all the data, and never below the second share of the first mode.
inline constexpr double pod_cutoff = 0.01;
inline constexpr double least_pod_cutoff = 1e-7;

/// Nothing watches such a head while chains run, so it is tested this many times further out than the bulk's edge.
/// A lattice's POD takes snapshots as far beyond warm-up's hardest positions.
inline constexpr double pod_reach = 1.4;
inline constexpr int most_lessons = 12;

/// Lessons end after so many in a row that have not lowered the best error by this factor.
inline constexpr int fruitless_lessons = 3;
inline constexpr double lesson_gain = 1.2;

/// Its polynomials reach this many sds past the typical draw, or failing that the second. They are fitted again where
/// warm-up has left them for more than a share of its draws.
inline constexpr std::array polynomial_reaches{4.0, 2.0};
inline constexpr double most_outside_polynomials = 0.05;

/// Local features audit it if they get ready with this much work.
inline constexpr double local_audit_work = 3e9;

/// A smaller rule, such as a flat shape's boundary, is cheap as it is. Fewer points would hold a fixed value only where
/// it changed at the sampled times.
inline constexpr std::ptrdiff_t least_thinned_rule = 500;

/// Choosing a cubature takes the product of the first three in work: some seconds.
inline constexpr std::ptrdiff_t most_cubature_points = 1200;
inline constexpr std::ptrdiff_t most_cubature_moments = 2000;
inline constexpr double most_cubature_candidates = 3000;
inline constexpr std::size_t most_cubature_trials = 120;

}  // namespace bbilo::thresholds
