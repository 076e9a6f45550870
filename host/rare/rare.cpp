#include "host/rare/rare.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/analysis/warnings.hpp"
#include "host/backend/pipeline.hpp"
#include "host/rare/proposal_search.hpp"
#include "host/results/journal.hpp"
#include "host/results/study_writer.hpp"
#include "host/study/describe.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/suggestion.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr int kFewestSequences = 1000;
constexpr std::size_t kFailuresKept = 20;
/// With a smaller effective number of failures, the weights say too little about their own
/// variance.
constexpr double kFewestFailures = 50;

/// Rounds up to `digits` significant digits.
double rounded_up(double value, int digits) {
  const double unit = std::pow(10, std::floor(std::log10(value)) + 1 - digits);
  return unit * std::ceil(value / unit);
}

/// The weights of the final run, which alone make the estimate.
struct WeightSums {
  double count = 0;  ///< All the sequences, failed or not.
  double sum = 0;
  double squares =
      0;  ///< In units of the largest, as is `sum`; weights can be too small to square.
  double largest = 0;

  void add(double weight) {
    if (weight > largest) {
      sum *= largest / weight;
      squares *= std::pow(largest / weight, 2);
      largest = weight;
    }
    sum += weight / largest;
    squares += std::pow(weight / largest, 2);
  }

  double mean() const { return largest * sum / count; }
  double failures() const { return sum > 0 ? sum * sum / squares : 0; }
  /// The error allows for four more weights as large as the largest, which the run may have missed.
  double relative_error() const {
    return sum > 0 ? 1.96 * std::sqrt(std::max(squares - sum * sum / count, 0.0) + 4) / sum
                   : kInfinity;
  }
};

class Estimator {
 public:
  Estimator(const CompiledScenario& scenario, Event event, const RareRequest& request,
            Backend& backend, Control& control)
      : request_(request),
        seed_(scenario.study.seed),
        proposals_(scenario),
        sampler_(scenario, event, backend, control) {}

  RareEstimate run() {
    constexpr double kCommon = 0.05;
    constexpr std::int64_t kForABound = 20'000;
    sampler_.run({proposals_.truth()}, 256, [](const Failure&) {});
    if (sampler_.plain().average() < kCommon)
      result_.distributions = find_proposals(proposals_, sampler_, request_.max_sequences / 2);
    const bool has_found = !result_.distributions.empty() || sampler_.plain().average() > 0;
    if (result_.distributions.empty()) result_.distributions = {proposals_.truth()};
    sample(has_found ? request_.max_sequences
                     : std::min(request_.max_sequences, sampler_.sequences() + kForABound));
    conclude();
    return std::move(result_);
  }

 private:
  /// Runs the final sequences. It aims below the requested error, because it tends to stop when its
  /// own estimate of the error happens to be low.
  void sample(std::int64_t end) {
    Mixture mixture;
    std::map<Vector, int> places;
    for (const Vector& distribution : result_.distributions) ++places[distribution];
    for (const auto& [distribution, count] : places) mixture.add(proposals_, distribution, count);
    const double aim = 0.75 * request_.relative_error;
    const std::int64_t distributions = std::ssize(result_.distributions);
    std::multimap<double, int> picked;  // A weighted sample, by Efraimidis and Spirakis's keys.
    for (double more = 2000;
         weights_.relative_error() > aim || weights_.failures() < kFewestFailures;) {
      const auto each = std::min(static_cast<std::int64_t>(more) / distributions + 1,
                                 (end - sampler_.sequences()) / distributions);
      if (each < 1) break;
      weights_.count += static_cast<double>(each * distributions);
      sampler_.run(result_.distributions, static_cast<int>(each), [&](const Failure& failure) {
        const double weight = mixture.weigh(failure);
        if (!(weight > 0)) return;
        weights_.add(weight);
        const Stream random{seed_, static_cast<std::uint32_t>(failure.number), 0, Purpose::kSearch};
        picked.emplace(std::log(-std::log1p(-random.uniform(0))) - std::log(weight),
                       failure.number);
        if (picked.size() > kFailuresKept) picked.erase(std::prev(picked.end()));
      });
      more = weights_.count *
             std::clamp(1.05 * std::pow(weights_.relative_error() / aim, 2) - 1, 0.2, 2.0);
    }
    for (const auto& [key, number] : picked) result_.failed.push_back(number);
  }

  void conclude() {
    result_.sequences = sampler_.sequences();
    result_.tally = sampler_.tally();
    const Estimate plain = sampler_.plain().proportion();
    const std::string bound =
        fmt::format("The bound comes from the {} that were drawn from the true distribution.",
                    counted(sampler_.plain().count(), "sequence"));
    const double mean = std::min(weights_.mean(), 1.0);
    const double error = weights_.relative_error();
    if (weights_.sum == 0) {
      result_.probability = {kNan, plain.low, plain.high};
      result_.shortfall = fmt::format(
          "No sequence failed{}. The event may be impossible, but that is not proven. {}",
          proposals_.freedom() > 0 ? ", even under proposal distributions far from the true one"
                                   : "",
          bound);
    } else if (weights_.failures() < kFewestFailures) {
      result_.probability = {mean, std::min(plain.low, mean), std::max(plain.high, mean)};
      result_.shortfall = fmt::format(
          "The effective number of failures is only {:.0f}, so the estimate may be far too low. {} "
          "Raise --max-sequences.",
          weights_.failures(), bound);
    } else {
      result_.probability = {mean, std::max(mean * (1 - error), 0.0),
                             std::min(mean * (1 + error), 1.0)};
      if (error > request_.relative_error) {
        // Both figures are rounded up, so that neither can read as if the request had been met.
        const double needed = static_cast<double>(result_.sequences) +
                              weights_.count * (std::pow(error / request_.relative_error, 2) - 1);
        result_.shortfall = fmt::format(
            "The relative error is {:.3g}, and {} was asked for. That would take about {:.0f} "
            "sequences in all; raise --max-sequences.",
            rounded_up(error, 3), request_.relative_error, rounded_up(needed, 2));
      }
    }
  }

  const RareRequest& request_;
  std::uint64_t seed_;
  Proposals proposals_;
  ProposalSampler sampler_;
  WeightSums weights_;
  RareEstimate result_;
};

Event check_request(const Cases& cases, const RareRequest& request) {
  const auto* named = std::ranges::find(kEventNames, request.event);
  if (named == kEventNames.end())
    throw InputError(fmt::format("--event is \"{}\"; {}", request.event,
                                 suggestion(request.event, kEventNames)));
  if (!(request.relative_error > 0 && request.relative_error < 1))
    throw InputError(
        fmt::format("--relative-error is {}; give a fraction between 0 and 1: 0.1 is 10 %",
                    request.relative_error));
  if (request.max_sequences < kFewestSequences || request.max_sequences > limits::kSequences)
    throw InputError(fmt::format("--max-sequences is {}; give from {} to {}", request.max_sequences,
                                 kFewestSequences, limits::kSequences));
  for (const Case& one : cases.list) {
    const Scenario& own = one.scenario;
    bool is_plain = !own.has_movers() && own.plant.processes() == 0;
    for (int s = 0; s < own.sources(); ++s)
      is_plain = is_plain && own.source(s).is_plain() && own.source(s).process.is_independent();
    if (!is_plain)
      throw InputError(
          "`drmpc rare` needs independent draws. It does not support redraw, transition, "
          "correlation, in_order, training, change, a plant's log or support points, or obstacles "
          "that move by themselves; use `drmpc run` with more sequences");
    if (one.scenario.is_agent() && one.scenario.plant.is_given)
      throw InputError(
          "`drmpc rare` does not support a fleet with a [plant]; use `drmpc run` with more "
          "sequences, or leave [plant] out");
    if (request.event == "limit-broken") {
      if (one.scenario.plant.is_given) continue;
      throw InputError("the scenario has no [plant], so no limit can be broken; add one");
    }
    if (one.scenario.geometry.obstacles.empty() && one.scenario.formulas.g.empty())
      throw InputError(
          "the scenario has no obstacle or risk.g, so the event cannot happen; add one. Contact "
          "between robots is not one of the events of `drmpc rare`, but `drmpc run` counts it");
  }
  if (!request.failures.empty()) {
    refuse_as_output(cases.file, "the scenario", request.failures);
    for (const std::filesystem::path& file : cases.data_files)
      refuse_as_output(file, "data that the scenario reads", request.failures);
    output_path(request.failures, request.force);
    Journal::refuse_if_any(request.failures);
  }
  return static_cast<Event>(named - kEventNames.begin());
}

/// Runs the picked sequences again, and writes them as a study in which they are numbered from 0.
bool write_failures(const Cases& cases, const RareRequest& request, const RareAnswer& answer,
                    Backend& backend, Control& control) {
  StudyHeader header = describe(cases, provenance_of(backend));
  header.sequences = 0;
  for (const RareEstimate& one : answer.cases)
    header.sequences = std::max(header.sequences, static_cast<int>(one.failed.size()));
  if (header.sequences == 0) return false;
  header.kept = header.sequences;
  header.event = request.event;
  header.warnings.push_back(
      fmt::format("These sequences were chosen because they have the event {}, so their figures "
                  "are not estimates.",
                  request.event));
  StudyWriter writer(request.failures, request.force, header);
  for (int index = 0; index < header.cases(); ++index) {
    CompiledScenario scenario =
        with_proposals(cases.list[index].scenario, answer.cases[index].distributions);
    scenario.study.keep = limits::kSequences;
    const std::unique_ptr<Runner> runner = backend.prepare(scenario);
    for (int place = 0; const int number : answer.cases[index].failed) {
      Batch batch{{index, number, 1}, {}, {}};
      runner->run(batch, control);
      if (control.stop)
        throw RunError(fmt::format("interrupted; {} was not written", request.failures.string()));
      batch.first = place++;
      writer.write(std::move(batch));
    }
  }
  writer.publish();
  return true;
}

}  // namespace

RareAnswer estimate_rare_event(const Cases& cases, const RareRequest& request, Control& control) {
  const Event event = check_request(cases, request);
  const auto [backend, note, is_warning] = choose_backend(request.hardware, &cases, control);
  RareAnswer answer{{}, {}, cases.warnings};
  if (is_warning && !note.empty()) answer.warnings.push_back(note);
  for (const Case& one : cases.list)
    answer.cases.push_back(Estimator(one.scenario, event, request, *backend, control).run());
  std::vector<TalliedCase> tallies;
  for (const RareEstimate& found : answer.cases) {
    const int number = static_cast<int>(tallies.size());
    tallies.push_back({found.tally, number, cases.list[number].text});
    Record& record = answer.records.emplace_back(Record::of_case(cases.sweep, number));
    record.add("probability", found.probability.mean);
    record.add("low", found.probability.low);
    record.add("high", found.probability.high);
    record.add("sequences", found.sequences);
    record.add("reached", found.shortfall.empty() ? 1 : 0);
    record.add("note", found.shortfall);
  }
  std::ranges::copy(warnings_of(tallies), std::back_inserter(answer.warnings));
  if (!request.failures.empty() && !write_failures(cases, request, answer, *backend, control))
    answer.warnings.push_back(
        fmt::format("No sequence failed, so {} was not written.", request.failures.string()));
  return answer;
}

}  // namespace drmpc
