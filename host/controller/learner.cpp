#include "host/controller/learner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <ranges>

#include "host/backend/cpu_backend.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The numbers of `Experience::detour`, before its points.
enum Detour : std::uint8_t { kStep, kSource, kFamiliarity, kIdleRetimings, kFallenBack, kPoints };

Vector detour_of(const RecoveryState& own_state, std::ptrdiff_t width) {
  const Plan& plan = own_state.plan;
  Vector all{1.0 * plan.step, 1.0 * plan.source, plan.familiarity, 1.0 * plan.idle_retimings,
             own_state.has_fallen_back ? 1.0 + own_state.idle_steps : 0.0};
  for (int t = 0; t < plan.length; ++t) {
    all.insert(all.end(), plan.points + t * width, plan.points + (t + 1) * width);
    all.push_back(plan.cost_to_go[t]);
  }
  return all;
}

}  // namespace

Learner::Learner(const CompiledScenario& scenario, std::uint32_t number)
    : kernels_(cpu_kernels()),
      number_(number),
      problems_(scenario, kCpuLanes, arrays_, /*takes_any_state=*/true),
      further_constraints_(problem().further_constraints,
                           problem().further_constraints + problem().sources - 1),
      pending_(problem().all_support),
      latest_(problem().sources) {
  problems_.usual.further_constraints = further_constraints_.data();
  Experience none;
  none.counts = none.pending = pending_;
  restore(none);
}

int Learner::most_iterations() const {
  // A controller that does not learn stores nothing.
  if (!problem().learns()) return std::numeric_limits<int>::max() / 4;
  return std::min(limits::kIterations,
                  limits::kStoredStates / problem().max_length / (problem().refine ? 2 : 1));
}

std::span<double> Learner::obstacles(int back) const {
  return sightings().subspan(history_at(problem(), problem().prediction, step() - back),
                             problem().seen.size());
}

std::span<double> Learner::sightings() const {
  const PredictionSettings& settings = problem().prediction;
  return {knowledge_->view.sightings.history,
          history_size(problem(), settings) + std::size_t{1} * settings.count() * settings.size()};
}

bool Learner::may_go_on() const {
  if (!problem().learns()) return problem().terminal_condition.waits;
  // A plant that has left the nominal trajectory may need to be held at its target, and so may an
  // agent while others move. An agent may also count as arrived because of a path that was agreed
  // since its last `arrived`. As in a study, it then takes that path's first step.
  if (problem().is_agent() && (plan().length > 1 || problem().tube != nullptr)) return true;
  return !recovery().is_on_plan && problem().terminal_condition.waits;
}

bool Learner::has_strayed() const {
  return !problem().learns() || recovery().has_left || !recovery().is_on_plan ||
         recovery().has_ever_fallen_back || problem().tube != nullptr;
}

void Learner::observe(int source, int support_point) {
  if (!problem().updates_samples && iteration_ > 0) return;
  const auto point = static_cast<int>(problem().learning[source].first_point + support_point);
  ++pending_[point];
  if (problem().window == 0) return;
  std::deque<int>& latest = latest_[source];
  latest.push_back(point);
  if (std::ssize(latest) > problem().window) latest.pop_front();
}

bool Learner::take_pending() {
  const bool has_any = std::ranges::max(pending_) > 0;
  std::int64_t* counts = knowledge_->view.samples.counts;
  for (int l = 0; l < problem().all_support; ++l) counts[l] += std::exchange(pending_[l], 0);
  if (problem().window > 0) std::fill_n(counts, problem().all_support, 0);
  for (const int point : latest_ | std::views::join) ++counts[point];
  return has_any;
}

void Learner::begin_iteration(int from) {
  if (iteration_ == most_iterations()) {
    throw RunError(
        fmt::format("the controller cannot store more than {} iterations of up to {} steps; lower "
                    "mpc.max_steps",
                    iteration_, problem().max_length));
  }
  if (iteration_ == problem().iterations) restore(experience());
  // New samples change the ambiguity set, so the stored trajectories are checked again. An agent
  // has already told the others which of its trajectories are safe, so its samples wait until the
  // iteration ends.
  if ((iteration_ == 0 || !problem().is_agent()) && take_pending())
    kernels_.learn(view(), problem().trajectories_after(iteration_));
  ++iteration_;
  kernels_.begin_iteration(view(), std::exchange(condensed_, view().slot()), from);
  is_driving_ = true;
}

void Learner::set_time_limit(Deadline* time_limit) {
  problems_.longest.condensed.time_limit = problems_.usual.condensed.time_limit =
      problems_.usual.constraint.scene.time_limit = time_limit;
  for (ConstraintView& one : further_constraints_) one.scene.time_limit = time_limit;
}

Decision Learner::decide(Deadline* time_limit) {
  set_time_limit(time_limit);
  const Decision decision = kernels_.act(view());
  set_time_limit(nullptr);
  return decision;
}

std::pair<Path, double> Learner::end_iteration(bool aborted) {
  take_pending();
  const double cost = kernels_.end_iteration(view(), aborted);
  is_driving_ = false;
  if (!problem().learns()) return {};
  if (problem().refines_after_an_iteration())
    kernels_.refine({problems_.longest, knowledge_->view, memory_->view, number_, iteration_});
  return {view().safe_set().path(problem(), view().slot()), cost};
}

Learner::Draft Learner::draft() const {
  const Plan& plan = recovery().plan;
  return {{plan.points, plan.points + std::ptrdiff_t{plan.length} * problem().width()},
          {plan.cost_to_go, plan.cost_to_go + plan.length},
          plan.source,
          plan.idle_retimings,
          plan.familiarity,
          plan.optimality_tolerance};
}

void Learner::follow(const Draft& draft) {
  Plan& plan = recovery().plan;
  std::ranges::copy(draft.points, plan.points);
  std::ranges::copy(draft.cost_to_go, plan.cost_to_go);
  plan.length = static_cast<int>(draft.cost_to_go.size());
  plan.source = draft.source;
  plan.idle_retimings = draft.idle_retimings;
  plan.familiarity = draft.familiarity;
  plan.optimality_tolerance = draft.optimality_tolerance;
}

void Learner::improve_among(const AnnouncedPaths& announced, Deadline* time_limit) {
  set_time_limit(time_limit);
  kernels_.improve_among(view(), problems_.longest, announced, recovery().plan);
  set_time_limit(nullptr);
}

void Learner::learn_from(const std::vector<std::int64_t>& counts) {
  for (int l = 0; problem().updates_samples && l < problem().all_support; ++l)
    knowledge_->view.samples.counts[l] += counts[l];
  kernels_.learn(view(), problem().trajectories_after(iteration_));
}

Vector Learner::stored_costs() const {
  Vector costs(problem().trajectories_after(iteration_));
  for (int j = 0; j < std::ssize(costs); ++j)
    costs[j] = view().safe_set().stored_cost(problem(), j);
  return costs;
}

Experience Learner::samples_alone() const {
  const std::int64_t* counts = knowledge_->view.samples.counts;
  Experience all{iteration_, {counts, counts + problem().all_support}, pending_, {}, {}, {}, {}};
  std::ranges::copy(latest_ | std::views::join, std::back_inserter(all.latest));
  return all;
}

Experience Learner::stepwise_experience() const {
  Experience all = samples_alone();
  all.sightings.assign(sightings().begin(), sightings().end());
  if (!is_driving_) {
    std::fill_n(all.sightings.begin(), history_size(problem(), problem().prediction), kNan);
    return all;
  }
  all.step = step();
  all.search.assign(state().own + 1, state().own + 1 + problem().policy.kept);
  all.expected.assign(expected(), expected() + problem().states);
  return all;
}

bool Learner::fits_stepwise(const Experience& all) const {
  const Lmpc& own = problem();
  if (!all.trajectories.empty() || !all.lengths.empty()) return false;
  const auto is_count = [](double value, double most) { return value >= 0 && value <= most; };
  if (all.sightings.size() != sightings().size()) return false;
  const int window = own.prediction.window;
  for (int index = 1; window > 0 && index <= own.prediction.count(); ++index) {
    const auto ring = all.sightings.begin() + history_size(own, own.prediction) +
                      std::ptrdiff_t{index} * own.prediction.size() - window;
    if (!is_count(ring[-1], window - 1) ||
        !std::all_of(ring, ring + window, [&](double bin) { return is_count(bin, kErrorBins); }))
      return false;
  }
  if (all.step < 0) return true;
  return std::ssize(all.search) == own.policy.kept && std::ssize(all.expected) == own.states &&
         (own.policy.kind != PolicyKind::kMpc ||
          (is_count(all.search[kPlanSteps], own.lookahead()) &&
           is_count(all.search[kStalledSteps], all.step)));
}

Experience Learner::experience() const {
  if (!problem().learns()) return stepwise_experience();
  const SafeSet& set = knowledge_->view.safe_set;
  const int count = is_driving_ ? view().slot() + 1 : problem().trajectories_after(iteration_);
  Experience all = samples_alone();
  all.trajectories.assign(set.trajectories, set.trajectories + count);
  all.lengths.assign(set.lengths, set.lengths + count);
  if (is_driving_) {
    const Plan& run = recovery().has_left ? recovery().nominal : recovery().plan;
    all.lengths.back() = run.step + run.length;
    all.step = run.step;
    all.source = run.source;
    all.search = {run.familiarity,
                  static_cast<double>(run.idle_retimings),
                  run.optimality_tolerance,
                  recovery().has_fallen_back ? 1.0 : 0.0,
                  recovery().has_ever_fallen_back ? 1.0 : 0.0,
                  1.0 * run.idle_searches,
                  1.0 * recovery().plan.idle_searches};
    all.expected.assign(expected(), expected() + problem().states);
    if (recovery().has_left) all.detour = detour_of(recovery(), problem().width());
  }
  for (int j = 0; j < count; ++j) {
    const std::ptrdiff_t start = problem().start_of(j);
    std::copy_n(set.points + start * problem().width(), all.lengths[j] * problem().width(),
                std::back_inserter(all.points));
    std::copy_n(set.cost_to_go + start, all.lengths[j], std::back_inserter(all.cost_to_go));
  }
  return all;
}

bool Learner::fits_detour(const Experience& all, int trajectories) const {
  const Lmpc& own = problem();
  const Vector& detour = all.detour;
  if (!all.expected.empty() && std::ssize(all.expected) != own.states) return false;
  if (detour.empty()) return true;
  const std::ptrdiff_t size = std::ssize(detour) - kPoints;
  return size > 0 && size % (own.width() + 1) == 0 && size / (own.width() + 1) <= own.max_length &&
         std::ranges::all_of(detour, [](double value) { return std::isfinite(value); }) &&
         detour[kStep] >= 0 && detour[kStep] < 1e9 && std::abs(detour[kIdleRetimings]) < 1e9 &&
         detour[kFallenBack] >= 0 && detour[kFallenBack] < 1e9 &&
         detour[kSource] >= -own.horizon - 1 &&
         detour[kSource] < static_cast<double>(own.start_of(trajectories));
}

void Learner::take_detour(const Vector& detour) const {
  const SafeSet& set = knowledge_->view.safe_set;
  const std::ptrdiff_t width = problem().width();
  const std::ptrdiff_t start =
      problem().start_of(problem().trajectories_after(problem().iterations));
  RecoveryState& own_state = recovery();
  Plan& plan = own_state.plan;
  own_state.nominal = plan;
  own_state.spare = 1;
  own_state.has_left = true;
  own_state.has_fallen_back = detour[kFallenBack] != 0;
  own_state.idle_steps = std::max(static_cast<int>(detour[kFallenBack]) - 1, 0);
  plan.points = set.points + start * width;
  plan.cost_to_go = set.cost_to_go + start;
  plan.length = static_cast<int>((std::ssize(detour) - kPoints) / (width + 1));
  plan.step = static_cast<int>(detour[kStep]);
  plan.source = static_cast<int>(detour[kSource]);
  plan.familiarity = detour[kFamiliarity];
  plan.idle_retimings = static_cast<int>(detour[kIdleRetimings]);
  for (int t = 0; t < plan.length; ++t) {
    const double* point = &detour[kPoints + t * (width + 1)];
    std::copy_n(point, width, plan.points + t * width);
    plan.cost_to_go[t] = point[width];
  }
}

bool Learner::fits(const Experience& all) const {
  const Lmpc& own = problem();
  const auto are_counts = [&](const std::vector<std::int64_t>& counts) {
    return std::ssize(counts) == own.all_support && std::ranges::min(counts) >= 0 &&
           std::ranges::max(counts) < std::int64_t{1} << 50;
  };
  const bool is_driving = all.step >= 0;
  if (all.iteration < (is_driving ? 1 : 0) || all.iteration > most_iterations() ||
      !are_counts(all.counts) || !are_counts(all.pending) ||
      std::ssize(all.latest) > std::int64_t{own.window} * own.sources ||
      !std::ranges::all_of(all.latest,
                           [&](int point) { return point >= 0 && point < own.all_support; }))
    return false;
  if (!own.learns()) return fits_stepwise(all);
  if (!all.search.empty() &&
      !(all.search.size() >= 2 && all.search[1] >= 0 && all.search[1] <= own.max_length))
    return false;
  const auto is_idle_count = [](double count) { return count >= 0 && count <= kLongestPeriod; };
  if (!std::ranges::all_of(all.search | std::views::drop(5), is_idle_count)) return false;
  const int count =
      is_driving ? own.trajectory_of(all.iteration) + 1 : own.trajectories_after(all.iteration);
  if (std::ssize(all.trajectories) != count || std::ssize(all.lengths) != count ||
      !all.trajectories[0].stored || !fits_detour(all, count))
    return false;
  for (int j = 0; j < count; ++j) {
    const Trajectory& one = all.trajectories[j];
    const int length = all.lengths[j];
    if (length < (one.stored || one.admissible ? 1 : 0) || length > own.max_length ||
        one.copied_from < 0 || one.copied_from > j || one.contested_begin < 0 ||
        one.contested_begin > std::max(length - 1, 0) || one.contested_end < 0 ||
        one.contested_end > own.checked_steps(length) || !is_idle_count(one.idle_searches))
      return false;
  }
  const std::int64_t points =
      std::accumulate(all.lengths.begin(), all.lengths.end(), std::int64_t{0});
  return std::ssize(all.cost_to_go) == points && std::ssize(all.points) == points * own.width() &&
         std::ranges::all_of(all.points, [](double value) { return std::isfinite(value); }) &&
         (!is_driving || (all.step < all.lengths.back() && all.source >= -own.horizon &&
                          all.source < own.start_of(count)));
}

void Learner::copy_in(const Experience& all) const {
  const auto& [set, samples, state, sightings] = knowledge_->view;
  std::ranges::copy(all.counts, samples.counts);
  std::ranges::copy(all.trajectories, set.trajectories);
  std::ranges::copy(all.lengths, set.lengths);
  std::ptrdiff_t from = 0;
  for (int j = 0; j < std::ssize(all.lengths); from += all.lengths[j++]) {
    const int width = problem().width();
    std::copy_n(all.points.begin() + from * width, all.lengths[j] * width,
                set.points + problem().start_of(j) * width);
    std::copy_n(all.cost_to_go.begin() + from, all.lengths[j],
                set.cost_to_go + problem().start_of(j));
  }
}

void Learner::restore(const Experience& all) {
  constexpr int kLeastCapacity = 16;  // iterations
  Problems larger = problems_;
  larger.usual.iterations = larger.longest.iterations =
      std::min(std::max(2 * all.iteration, kLeastCapacity), most_iterations());
  auto knowledge = std::make_unique<KnowledgeBlock>(larger.usual);
  memory_ = std::make_unique<ControllerBlock>(larger.longest);
  knowledge_ = std::move(knowledge);
  problems_ = larger;
  iteration_ = all.iteration;
  condensed_ = 0;
  pending_ = all.pending;
  std::ranges::fill(latest_, std::deque<int>());
  for (const int point : all.latest) {
    int source = problem().sources - 1;
    while (problem().learning[source].first_point > point) --source;
    latest_[source].push_back(point);
  }
  kernels_.reset(view());
  copy_in(all);
  kernels_.learn(view(), 0);
  if (all.step >= 0) resume_iteration(all);
  std::ranges::copy(all.sightings, sightings().begin());
  if (all.step < 0 && !all.sightings.empty()) kernels_.learn(view(), 0);
}

void Learner::resume_iteration(const Experience& all) {
  // Beginning the iteration again restores the terminal states and the plan's thresholds.
  kernels_.begin_iteration(view(), std::exchange(condensed_, view().slot()), kCheapest);
  is_driving_ = true;
  if (!problem().learns()) {
    state().own[0] = all.step;
    std::ranges::copy(all.search, state().own + 1);
    std::ranges::copy(all.expected, state().expected);
    return;
  }
  Plan& plan = recovery().plan;
  copy_in(all);
  plan.length = all.lengths.back();
  while (plan.step < all.step) plan.shift(problem().width());
  plan.source = all.source;
  std::copy_n(all.expected.empty() ? plan.points : all.expected.data(), problem().states,
              knowledge_->view.state.expected);
  if (!all.search.empty()) {
    plan.familiarity = all.search[0];
    plan.idle_retimings = static_cast<int>(all.search[1]);
  }
  if (all.search.size() > 2) plan.optimality_tolerance = all.search[2];
  if (all.search.size() > 4) {
    recovery().has_fallen_back = all.search[3] != 0;
    recovery().has_ever_fallen_back = all.search[4] != 0;
  }
  if (all.search.size() > 6) plan.idle_searches = static_cast<int>(all.search[5]);
  if (!all.detour.empty()) take_detour(all.detour);
  if (all.search.size() > 6) plan.idle_searches = static_cast<int>(all.search[6]);
}

}  // namespace drmpc
