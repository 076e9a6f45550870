#include "host/layout/draws/drawn_parameters.hpp"

#include <boost/crc.hpp>

#include "host/layout/process_view.hpp"
#include "host/reading/agents.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

template <class Visit>
void for_held_parameters(const CompiledScenario& scenario, Visit visit) {
  for (int agent = 0; const CompiledScenario& own : parts_of(scenario)) {
    for (const NamedDistribution& one : own.plant.parameters) {
      if (own.plant.is_given && one.process.redraw == Redraw::kSequence) visit(agent, own, one);
    }
    ++agent;
  }
}

}  // namespace

VariedAddress::VariedAddress(const std::string& name) {
  boost::crc_32_type hash;
  hash.process_bytes(name.data(), name.size());
  iteration = static_cast<int>(hash.checksum() >> 8U);
  part = static_cast<int>(hash.checksum() & 0xffU);
}

VariedParameters::VariedParameters(const CompiledScenario& scenario) {
  SourceDraws stream = make_stream(scenario, memory_);
  stream.source = kVaryStream;
  for (const NamedDistribution& one : scenario.varied) {
    addresses_.emplace_back(one.name);
    PlantDistribution& own = distributions_.emplace_back(
        PlantDistribution{one.values ? QuantileTable{} : tabulate(one, 1, memory_), stream, 0});
    if (!one.values) continue;
    own.values = memory_.keep(one.values->values);
    own.draws.support = one.values->rows;
    own.draws.cumulative = memory_.keep(cumulative_of(one.probabilities));
  }
}

Vector VariedParameters::draw(std::uint32_t number) const {
  Vector values;
  for (const PlantDistribution& own : distributions_) {
    const auto [iteration, part] = addresses_[values.size()];
    values.push_back(own.values != nullptr ? own.values[own.draws.draw(number, iteration, 0, part)]
                                           : own.draw(number, iteration, 0, part));
  }
  return values;
}

HeldParameters::HeldParameters(const CompiledScenario& scenario) {
  const SourceDraws stream = make_stream(scenario, memory_);
  for (const CompiledScenario& own : parts_of(scenario))
    plants_.push_back(make_plant_distributions(own, stream, memory_));
  for_held_parameters(scenario, [&](int agent, const Scenario&, const NamedDistribution& one) {
    places_.emplace_back(agent, one.entry);
  });
}

std::vector<std::string> HeldParameters::names(const CompiledScenario& scenario) {
  std::vector<std::string> all;
  for_held_parameters(scenario, [&](int, const Scenario& own, const NamedDistribution& one) {
    all.push_back(own_name(own.agent.name, one.name));
  });
  return all;
}

Vector HeldParameters::draw(std::size_t which, int first, int count) const {
  const auto [agent, index] = places_[which];
  Vector values(count);
  for (int k = 0; k < count; ++k) values[k] = plants_[agent].parameter(index, first + k, agent);
  return values;
}

}  // namespace drmpc
