// The native part of the Python package. drmpc/_engine.pyi gives its types, and nothing in it is
// public.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "host/analysis/records.hpp"

namespace drmpc {

namespace nb = nanobind;

template <std::size_t Axes, class Value = const double>
using Array = nb::ndarray<Value, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;

inline nb::list as_dicts(const std::vector<Record>& records) {
  nb::list rows;
  for (const Record& record : records) {
    const nb::dict row;
    for (const auto& [name, cell] : record.fields) row[name.c_str()] = cell;
    rows.append(row);
  }
  return rows;
}

void bind_running(nb::module_& module);
void bind_analysis(nb::module_& module);
void bind_scene(nb::module_& module);
void bind_controller(nb::module_& module);

}  // namespace drmpc
