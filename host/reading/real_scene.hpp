// The scene as it really is in a sequence that has drawn its `plant.parameters`.
#pragma once

#include <memory>
#include <span>

#include "host/document/field.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Keeps the shapes and the [plant] tables that read a drawn parameter; or gives null if none does.
std::shared_ptr<const WrittenScene> keep_written_scene(const Field& root, const Scenario& scenario);

/// Gives a scenario the shapes, `risk.g` and plant distributions of these `drawn` values. Throws
/// InputError, which names the values, if a shape is then impossible.
void apply_draw(std::span<const double> drawn, Scenario& scenario);

/// Tries the ends of each parameter's range, so that an impossible shape is refused before a run.
/// Returns, for each drawn parameter, whether it changes the scene.
std::vector<bool> check_draws(const Field& root, const Scenario& scenario);

}  // namespace drmpc
