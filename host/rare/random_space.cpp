#include "host/rare/random_space.hpp"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/layout/draws/drawn_parameters.hpp"
#include "host/layout/process_view.hpp"
#include "host/support/limits.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

/// Beyond this, memory and the host's own work would be the limit.
constexpr int kMostCoordinates = 20'000;

double normal_under(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// The number of successes in `trials`, at the same quantile as the standard normal number `z`. The
/// probabilities of success and failure are given apart, since either may be tiny.
int binomial_at(double z, int trials, double success, double failure) {
  if (trials == 0 || success == 0) return 0;
  if (failure == 0) return trials;
  if (z > 0) return trials - binomial_at(-z, trials, failure, success);
  // Under this many successes there is no mass that would count beside the quantile's.
  const double spread = (7 - z) * (std::sqrt(trials * success * failure) + 3);
  int count = static_cast<int>(std::max(trials * success - spread, 0.0));
  const auto log_factorial = [](int n) { return boost::math::lgamma(n + 1.0); };
  double log_mass = count * std::log(success) + (trials - count) * std::log(failure);
  if (count > 0)
    log_mass += log_factorial(trials) - log_factorial(count) - log_factorial(trials - count);
  const auto ratio = [&] { return (trials - count) * success / ((count + 1) * failure); };
  for (; log_mass < -600 && count < trials; ++count) log_mass += std::log(ratio());
  double mass = std::exp(log_mass);
  for (double left = normal_under(z) - mass; left > 0 && count < trials; ++count)
    left -= mass *= ratio();
  return count;
}

/// Writes `count` uniform numbers, in rising order, for the support points between `edges`. It
/// takes one coordinate fewer than there are points.
void draw_counts(std::span<const double> edges, const float* z, int count, double* to) {
  if (count == 0) return;
  if (edges.size() == 2) {
    std::fill_n(to, count, edges[0]);
    return;
  }
  const std::size_t middle = (edges.size() - 1) / 2;
  const double whole = edges.back() - edges.front();
  const int above = binomial_at(*z, count, (edges.back() - edges[middle]) / whole,
                                (edges[middle] - edges.front()) / whole);
  draw_counts(edges.first(middle + 1), z + 1, count - above, to);
  draw_counts(edges.subspan(middle), z + middle, above, to + count - above);
}

Vector edges_of(const Vector& probabilities) {
  Vector edges = cumulative_of(probabilities);
  edges.insert(edges.begin(), 0);
  return edges;
}

bool is_walk(const Scenario& scenario, int source) {
  return std::ranges::count(scenario.geometry.obstacles, source, &Shape::walk_source) > 0;
}

/// The further uniform numbers that place a value within its bin.
int parts_within_a_bin(const Uncertainty& source) {
  if (!source.marginals.empty()) return source.support.columns;
  return source.log ? 1 : 0;
}

}  // namespace

RandomSpace::Reordering::Reordering(const Vector& probabilities) {
  constexpr double kDip = 0.1;
  Vector before(probabilities.size());
  Vector after(probabilities.size());
  const auto larger = [](double a, double b) { return std::max(a, b); };
  std::inclusive_scan(probabilities.begin(), probabilities.end(), before.begin(), larger);
  std::inclusive_scan(probabilities.rbegin(), probabilities.rend(), after.rbegin(), larger);
  const auto is_hidden = [&](int l) {
    return probabilities[l] > 0 && probabilities[l] < kDip * std::min(before[l], after[l]);
  };
  std::vector<int> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  if (std::ranges::none_of(order, is_hidden)) return;
  // The points beyond the likeliest one, and the hidden ones, form a tail of falling probability.
  const auto mode = std::ranges::max_element(probabilities) - probabilities.begin();
  std::ranges::stable_sort(order, std::greater(), [&](int l) {
    return l < mode && !is_hidden(l) ? kInfinity : probabilities[l];
  });
  const Vector edges = edges_of(probabilities);
  for (double end = 0; const int l : order) {
    if (probabilities[l] == 0) continue;
    ends_.push_back(end += probabilities[l]);
    middles_.push_back(std::midpoint(edges[l], edges[l + 1]));
  }
}

double RandomSpace::Reordering::operator()(double uniform) const {
  if (ends_.empty()) return uniform;
  return middles_[std::upper_bound(ends_.begin(), ends_.end() - 1, uniform) - ends_.begin()];
}

int RandomSpace::Run::coordinates() const {
  const auto steps = static_cast<int>(block.steps);
  return counted == 0 ? steps
                      : static_cast<int>(edges.size()) - 2 + steps - (is_ordered ? 0 : counted);
}

RandomSpace::RandomSpace(const CompiledScenario& scenario, RunLengths lengths)
    : usual_steps_(lengths.usual),
      steps_(std::min(scenario.longest_run(), lengths.longest + lengths.longest / 2 + 2)) {
  for (const NamedDistribution& one : scenario.varied) {
    const VariedAddress address(one.name);
    if (one.low < one.high)
      add(kVaryStream, address.iteration, address.part, 0, 0, one.probabilities);
  }
  for (int s = 0; s < scenario.sources() && scenario.controller.plans(); ++s)
    add_initial_samples(scenario, s);
  for (int iteration = 1; iteration <= scenario.study.iterations && dimension_ < kMostCoordinates;
       ++iteration) {
    if (scenario.plant.is_given) add_plant(scenario, iteration);
    for (int s = 0; s < scenario.sources(); ++s) add_draws_of_w(scenario, s, iteration);
    for (int o = 0; const Shape& shape : scenario.geometry.obstacles) {
      if (shape.tracks) add(kFirstTrackStream + o, iteration, 0, 0, 0);
      ++o;
    }
  }
}

void RandomSpace::add(int stream, int iteration, int part, int first_step, int last_step,
                      const Vector& probabilities) {
  const int steps = std::min(last_step - first_step + 1, kMostCoordinates - dimension_);
  add({.block = {address_of(stream, iteration, part), first_step, steps, 0},
       .reordering = Reordering(probabilities)});
}

void RandomSpace::add(Run run) {
  const auto address = [](const Run& one) { return one.block.address; };
  if (run.block.steps <= 0 || columns_ + run.block.steps > limits::kGivenNumbers ||
      std::ranges::count(runs_, run.block.address, address) > 0)
    return;
  run.block.column = columns_;
  columns_ += static_cast<int>(run.block.steps);
  dimension_ += run.coordinates();
  runs_.push_back(std::move(run));
}

void RandomSpace::add_initial_samples(const CompiledScenario& scenario, int source) {
  const Uncertainty& own = scenario.source(source);
  for (int agent = 0; own.support.rows > 1 && agent < std::ssize(parts_of(scenario)); ++agent) {
    const int count = std::min(parts_of(scenario)[agent].source(source).initial_samples,
                               limits::kGivenNumbers / 2);
    if (is_walk(scenario, source)) {
      add(source, 0, 0, 1,
          std::min(count, kMostCoordinates / 10 / scenario.mpc.horizon) * scenario.mpc.horizon);
    } else {
      add({{address_of(source, 0, agent), 0, count, 0},
           edges_of(own.training.empty() ? own.probabilities : own.training),
           count,
           scenario.risk.window > 0});
    }
  }
}

void RandomSpace::add_draws_of_w(const CompiledScenario& scenario, int source, int iteration) {
  // With more points, each count would be too small to be worth a coordinate.
  constexpr int kMostCountedPoints = 64;
  const Uncertainty own = scenario.source(source).in_iteration(iteration);
  const ProcessTable& process = own.process;
  if (process.redraw == Redraw::kSequence) iteration = 1;
  const int last = process.redraw != Redraw::kStep || process.in_order ? 1 : steps_;
  const int first = process.is_independent() && scenario.real.reads_gap ? 0 : 1;
  const bool is_learned = scenario.controller.plans() && scenario.risk.updates &&
                          iteration < scenario.study.iterations && process.is_independent() &&
                          !is_walk(scenario, source) && own.support.rows <= kMostCountedPoints;
  if (is_learned && own.support.rows > 1) {
    add({{address_of(source, iteration, 0), first, last - first + 1, 0},
         edges_of(own.probabilities),
         std::min(usual_steps_, last) - first + 1,
         true});
  } else if (process.correlation == 0 && (own.support.rows > 1 || process.in_order)) {
    add(source, iteration, 0, first, last, process.has_memory() ? Vector() : own.probabilities);
  }
  for (int part = 1; !process.in_order && part <= parts_within_a_bin(own); ++part)
    add(source, iteration, part, first, last);
}

void RandomSpace::add_plant(const CompiledScenario& scenario, int iteration) {
  for (int agent = 0; const CompiledScenario& robot : parts_of(scenario)) {
    HostMemory memory;
    const PlantParts plant = make_plant_distributions(robot, {}, memory);
    for (int part = 0, next = 0; part < kPlantParts; ++part) {
      for (const NamedDistribution& one : *robot.plant.parts()[part]) {
        const int stream = plant.distributions[next++].draws.source;
        if (one.low == one.high) continue;
        const ProcessTable& process = one.process;
        const int first = part == kNoise && !process.in_order ? 1 : 0;
        const bool is_series =
            part != kStart && process.redraw == Redraw::kStep && !process.in_order;
        const int held_in = one.has_process ? 1 : 0;
        add(stream, process.redraw == Redraw::kSequence ? held_in : iteration, agent, first,
            is_series ? steps_ : first, process.has_memory() ? Vector() : one.probabilities);
      }
    }
    ++agent;
  }
}

std::vector<RandomSpace::Series> RandomSpace::series() const {
  std::vector<Series> all;
  for (int first = 0; const Run& run : runs_) {
    if (run.coordinates() > 1) all.push_back({first, run.coordinates()});
    first += run.coordinates();
  }
  return all;
}

NumberTable RandomSpace::table(int first, int count) const {
  NumberTable table{std::vector<NumberBlock>(runs_.size()), Matrix(count, columns_), first};
  std::ranges::transform(runs_, table.blocks.begin(), &Run::block);
  std::ranges::sort(table.blocks, {}, &NumberBlock::address);
  return table;
}

void RandomSpace::fill(std::span<const float> point, double* row) const {
  const float* z = point.data();
  for (const Run& run : runs_) {
    double* own = row + run.block.column;
    if (run.counted > 0) {
      draw_counts(run.edges, z, run.counted, own);
      z += run.edges.size() - 2;
    }
    if (run.is_ordered) {
      const Vector sorted(own, own + run.counted);
      std::vector<int> order(run.counted);
      std::iota(order.begin(), order.end(), 0);
      std::ranges::stable_sort(order, {}, [&](int step) { return z[step]; });
      for (int rank = 0; rank < run.counted; ++rank) own[order[rank]] = sorted[rank];
      z += run.counted;
    }
    for (int step = run.counted; step < run.block.steps; ++step)
      own[step] = run.reordering(std::min(normal_under(*z++), 1 - 0x1p-53));
  }
}

}  // namespace drmpc
