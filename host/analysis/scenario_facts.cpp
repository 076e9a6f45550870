#include "host/analysis/scenario_facts.hpp"

#include <fmt/format.h>

#include "host/document/document.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

toml::table document_of(const std::string& scenario) {
  try {
    return parse_document(scenario, "the scenario");
  } catch (const InputError&) {
    return {};
  }
}

std::string controller_of(const std::string& scenario) {
  if (scenario.find("controller") == std::string::npos) return "learning";
  return document_of(scenario)["controller"]["type"].value_or("learning");
}

}  // namespace

bool learns(const std::string& scenario) { return controller_of(scenario) == "learning"; }

bool is_planning(const std::string& scenario) {
  const std::string type = controller_of(scenario);
  return type != "feedback" && type != "python";
}

bool has_cost(const std::string& scenario) {
  return learns(scenario) || document_of(scenario).contains("cost");
}

std::string why_realised(const std::string& scenario) {
  const toml::table document = document_of(scenario);
  std::vector sources{document["uncertainty"]};
  for (std::size_t o = 0; document["obstacle"][o]; ++o) {
    const auto obstacle = document["obstacle"][o];
    if (obstacle["tracks"] || obstacle["motion"].value_or(std::string()) == "random-walk")
      return "obstacles move by themselves";
    sources.push_back(obstacle["uncertainty"]);
  }
  for (const auto& source : sources) {
    if (source["correlation"].value_or(0.0) != 0) return "w is a correlated series";
    if (source["in_order"].value_or(false)) return "w is a log in order";
    if (source["redraw"].value_or(std::string()) == "sequence" && is_planning(scenario) &&
        document["study"]["iterations"].value_or(2) > 1)
      return "the controller has seen the w that is held";
  }
  return "";
}

bool has_duration(const std::string& scenario) {
  return document_of(scenario)["system"]["duration"].is_number();
}

bool asks_for_proofs(const std::string& scenario) {
  return learns(scenario) && scenario.find("gap") != std::string::npos &&
         document_of(scenario)["planner"]["gap"].is_number();
}

std::string constraint_name(const std::string& scenario, int place) {
  const toml::table document = document_of(scenario);
  const auto given = document["system"]["constraints"];
  const auto text = (given.is_array() ? given[place] : given).value<std::string>();
  return text ? fmt::format("\"{}\"", *text) : fmt::format("system.constraints[{}]", place);
}

std::string limit_name(const std::string& scenario, const Violation& violation) {
  if (violation.limit == Limit::kDeadline) return "system.deadline";
  if (violation.limit == Limit::kConstraint) return constraint_name(scenario, violation.index);
  if (violation.limit != Limit::kStateMin && violation.limit != Limit::kStateMax) return "";
  return fmt::format("system.state_{} of {}", violation.limit == Limit::kStateMin ? "min" : "max",
                     document_of(scenario)["system"]["states"][violation.index].value_or(
                         fmt::format("state {}", violation.index)));
}

std::int64_t seed_of(const std::string& scenario) {
  return document_of(scenario)["study"]["seed"].value_or(std::int64_t{0});
}

bool are_the_same_simulation(const std::string& one, const std::string& other) {
  const auto core = [](const std::string& scenario) {
    toml::table document = document_of(scenario);
    for (const char* key : {"title", "requirement", "units"}) document.erase(key);
    if (toml::table* study = document["study"].as_table()) {
      for (const char* key : {"sequences", "keep"}) study->erase(key);
    }
    return document;
  };
  return !one.empty() && controller_of(one) != "python" && core(one) == core(other);
}

std::string difference_in_risk(const std::string& one, const std::string& other) {
  if (one == other) return "";
  const toml::table first = document_of(one);
  const toml::table second = document_of(other);
  for (const char* key : {"beta", "delta", "clearance", "measure", "between_steps"}) {
    const auto a = first["risk"][key];
    const auto b = second["risk"][key];
    if (a.value<double>() != b.value<double>() ||
        a.value<std::string>() != b.value<std::string>() ||
        a.value_exact<bool>().value_or(false) != b.value_exact<bool>().value_or(false))
      return fmt::format("risk.{}", key);
  }
  return "";
}

}  // namespace drmpc
