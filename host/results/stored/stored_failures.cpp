#include "host/results/stored/stored_failures.hpp"

#include <algorithm>
#include <numeric>

#include "host/results/format.hpp"
#include "host/storage/netcdf_file.hpp"
#include "host/support/limits.hpp"

namespace drmpc {

void write_failures(NetcdfFile& file, const std::vector<ChosenFailures>& cases) {
  if (cases.empty()) return;
  hsize_t width = 1;
  for (const ChosenFailures& own : cases)
    if (!own.empty()) width = std::max<hsize_t>(width, own.front().numbers.values.columns);
  std::vector<std::int64_t> places(width);
  std::iota(places.begin(), places.end(), 0);
  h5::write(file.add_dimension("number", meaning_of("number"), H5T_NATIVE_INT64, width),
            {{0}, {width}}, places);
  const auto define = [&]<class Value>(const char* name, std::vector<std::string> axes, Value) {
    axes.insert(axes.begin(), "case");
    const hid_t dataset = file.add_variable({name, meaning_of(name), axes, h5::Shape(axes.size())},
                                            h5::type_of<Value>(), &kMissing<Value>);
    return [dataset](const h5::Slab& slab, const std::vector<Value>& values) {
      if (!values.empty()) h5::write(dataset, slab, values);
    };
  };
  const auto region = define("region", {"sequence"}, std::int32_t{});
  const auto share = define("region_share", {"sequence"}, double{});
  const auto number = define("original_sequence", {"sequence"}, std::int32_t{});
  const auto uniforms = define("given_numbers", {"sequence", "number"}, double{});
  const auto address = define("given_address", {"number"}, std::int64_t{});
  const auto step = define("given_step", {"number"}, std::int64_t{});
  for (hsize_t index = 0; index < cases.size(); ++index) {
    for (hsize_t place = 0; const ChosenFailure& one : cases[index]) {
      const Vector& values = one.numbers.values.values;
      uniforms({{index, place, 0}, {1, 1, values.size()}}, values);
      const h5::Slab own{{index, place++}, {1, 1}};
      region(own, {one.region});
      share(own, {one.share});
      number(own, {one.numbers.first});
    }
    if (cases[index].empty()) continue;
    const NumberTable& table = cases[index].front().numbers;
    std::vector<std::int64_t> addresses(table.values.columns);
    std::vector<std::int64_t> steps(addresses.size());
    for (const NumberBlock& block : table.blocks) {
      std::fill_n(&addresses[block.column], block.steps, block.address);
      std::iota(&steps[block.column], &steps[block.column] + block.steps, block.first_step);
    }
    address({{index, 0}, {1, steps.size()}}, addresses);
    step({{index, 0}, {1, steps.size()}}, steps);
  }
}

ChosenFailure read_failure(std::int64_t file, int case_index, int sequence) {
  const auto dataset = [&](const char* name) {
    return h5::Handle(H5Dopen2(file, name, H5P_DEFAULT));
  };
  const hsize_t width = h5::Slab{{}, h5::shape_of(dataset("number"))}.size();
  if (width > limits::kGivenNumbers) throw h5::Error("it has too many given numbers");
  const hsize_t index = case_index;
  const hsize_t place = sequence;
  const h5::Slab own{{index, place}, {1, 1}};
  ChosenFailure failure{
      {{}, Matrix(1, 0), h5::read<std::int32_t>(dataset("original_sequence"), own)[0]},
      h5::read<std::int32_t>(dataset("region"), own)[0],
      h5::read<double>(dataset("region_share"), own)[0]};
  const auto addresses = h5::read<std::int64_t>(dataset("given_address"), {{index, 0}, {1, width}});
  const auto steps = h5::read<std::int64_t>(dataset("given_step"), {{index, 0}, {1, width}});
  auto& [blocks, values, first] = failure.numbers;
  for (; std::cmp_less(values.columns, width) && addresses[values.columns] >= 0; ++values.columns) {
    if (blocks.empty() || blocks.back().address != addresses[values.columns])
      blocks.push_back({addresses[values.columns], steps[values.columns], 0, values.columns});
    ++blocks.back().steps;
  }
  std::ranges::sort(blocks, {}, &NumberBlock::address);
  values.values = h5::read<double>(dataset("given_numbers"), {{index, place, 0}, {1, 1, width}});
  values.values.resize(values.columns);
  if (first < 0 || first >= limits::kSequences ||
      !std::ranges::all_of(values.values, [](double one) { return one >= 0 && one < 1; }))
    throw h5::Error("its given numbers are out of range");
  return failure;
}

}  // namespace drmpc
