// A scenario's dynamics and cost as formulas, compiled for the kernels.
#pragma once

#include "host/formula/compile.hpp"
#include "host/model/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

std::vector<QuadraticCost::Term> terms_of(const Matrix& weight);
/// The quadratic form of' * weight * of.
Expression quadratic_form(const Matrix& weight, const std::vector<Expression>& of, Graph& graph);
/// The next states, however they were given. `graph` is a copy of the scenario's.
std::vector<Expression> dynamics_of(const Scenario& scenario, Graph& graph);
/// Whether the stage cost has kinks, as a norm has.
bool has_kinks(const Scenario& scenario);

/// Compiles a program into `memory`, and raises `point_size` to what it needs.
Program keep_program(const Graph& graph, const std::vector<Expression>& outputs,
                     ProblemMemory& memory, int& point_size, Fused fused = Fused::kDerivatives);

/// Keeps the program of `PredictiveSettings::rollout_step`.
Program keep_rollout_step(const Scenario& scenario, ProblemMemory& memory, int& point_size);

/// If the scenario is nonlinear, gives `view` its programs, and raises its `point_size` for them.
void add_programs(const Scenario& scenario, ProblemMemory& memory, Model& view);

}  // namespace drmpc
