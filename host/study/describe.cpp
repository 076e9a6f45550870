#include "host/study/describe.hpp"

#include <algorithm>

#include "host/errors.hpp"
#include "host/version.hpp"
#include "host/words.hpp"

namespace drmpc {

Provenance provenance_of(const Backend& backend) {
  return {kVersion, kCommit, backend.name(), backend.hardware()};
}

StudyHeader describe(const Cases& cases, const Provenance& provenance, Shard shard) {
  const Scenario& first = cases.first();
  StudyHeader header;
  header.origin = {provenance, {}, shard};
  header.title = first.title;
  header.sweep = cases.sweep;
  for (const Case& one : cases.list) {
    header.origin.scenarios.push_back(one.text);
    header.delta.push_back(one.scenario.risk.delta);
    header.initial.push_back(one.scenario.mpc.initial);
    header.refine = header.refine || one.scenario.mpc.refine;
  }
  header.state_names = first.system.state_names;
  header.input_names = first.system.input_names;
  header.support = first.uncertainty.support.rows;
  header.iterations = first.study.iterations;

  const std::int64_t total = first.study.sequences;
  if (shard.count > total) {
    throw InputError(
        fmt::format("{} cannot be cut into {} shards; use fewer, or raise study.sequences",
                    counted(total, "sequence"), shard.count));
  }
  const auto start_of = [&](int index) {
    return static_cast<int>(total * index / std::max(shard.count, 1));
  };
  header.first = start_of(shard.index);
  header.sequences = start_of(shard.index + 1) - header.first;
  header.kept = std::clamp(first.study.keep - header.first, 0, header.sequences);
  return header;
}

}  // namespace drmpc
