#include "host/results/arrangement.hpp"

#include <fmt/format.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "host/results/batch.hpp"
#include "host/results/format.hpp"

namespace drmpc {
namespace {

h5::Handle open(hid_t file, const char* name) {
  return h5::Handle(H5Dopen2(file, name, H5P_DEFAULT));
}

void check_numbering(hid_t file, const char* dimension) {
  const h5::Handle dataset = open(file, dimension);
  const hsize_t size = h5::Slab{{}, h5::shape_of(dataset)}.size();
  const auto is_gap = [](std::uint64_t one, std::uint64_t next) { return next != one + 1; };
  for (hsize_t start = 0; start + 1 < size; start += kChunkValues) {
    const h5::Slab overlapping{{start}, {std::min<hsize_t>(kChunkValues + 1, size - start)}};
    const std::vector<std::int64_t> numbers = h5::read<std::int64_t>(dataset, overlapping);
    if (std::ranges::adjacent_find(numbers, is_gap) != numbers.end())
      throw h5::Error(fmt::format("the numbers of its dimension {} are not in order", dimension));
  }
}

/// Empty if the axis has no name, as in a dataset that h5py has made.
std::string dimension_of(hid_t dataset, unsigned axis) {
  std::array<char, 64> path{};
  const auto take = [](hid_t, unsigned, hid_t scale, void* out) -> herr_t {
    H5Iget_name(scale, static_cast<char*>(out), sizeof(path));
    return 1;
  };
  H5DSiterate_scales(dataset, axis, nullptr, take, path.data());
  return path.data() + 1;  // The name follows the slash.
}

void check_axes(hid_t file, const char* name, const std::vector<std::string>& dimensions) {
  if (H5Lexists(file, name, H5P_DEFAULT) <= 0) return;
  const h5::Handle dataset = open(file, name);
  for (unsigned axis = 0; axis < dimensions.size(); ++axis) {
    const std::string found = dimension_of(dataset, axis);
    if (!found.empty() && found != dimensions[axis])
      throw h5::Error(
          fmt::format("the dimensions of {} are not {}", name, fmt::join(dimensions, ", ")));
  }
}

}  // namespace

void check_arrangement(hid_t file) {
  for (const char* dimension : {"case", "sequence", "iteration", "kept", "step", "support"})
    check_numbering(file, dimension);
  check_axes(file, "initial_states", initial_dimensions("state"));
  check_axes(file, "initial_inputs", initial_dimensions("input"));
  for_outcome_variables([&](const Variable& variable, auto) {
    check_axes(file, variable.name, outcome_dimensions());
  });
  for_agent_variables(
      [&](const Variable& variable, auto) { check_axes(file, variable.name, agent_dimensions()); });
  std::istringstream metrics(h5::text_attribute(file, "metrics"));
  for (std::string name; metrics >> name;)
    check_axes(file, metric_variable(name).c_str(), outcome_dimensions());
  std::istringstream parameters(h5::text_attribute(file, "parameters"));
  for (std::string name; parameters >> name;)
    check_axes(file, parameter_variable(name).c_str(), {"case", "sequence"});
  const KeptSequence none;
  for_kept_variables(none, [&](const Variable& variable, KeptAxis axis, auto, const auto&) {
    check_axes(file, variable.name, kept_dimensions(axis));
  });
}

}  // namespace drmpc
