// A scenario's dynamics and cost as formulas, compiled for the kernels.
#pragma once

#include "host/model/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

std::vector<QuadraticCost::Term> terms_of(const Matrix& weight);
/// of' weight of
Expression quadratic_form(const Matrix& weight, const std::vector<Expression>& of, Graph& graph);
/// The next states, however they were given. `graph` is a copy of the scenario's.
std::vector<Expression> dynamics_of(const Scenario& scenario, Graph& graph);
/// As a norm has.
bool has_kinks(const Scenario& scenario);

/// Raises `point_size` to what it needs.
Program keep_program(const Graph& graph, const std::vector<Expression>& outputs,
                     ProblemMemory& memory, int& point_size);

/// If the scenario is nonlinear, gives `view` its programs, and room for them.
void add_programs(const Scenario& scenario, ProblemMemory& memory, Model& view);

}  // namespace drmpc
