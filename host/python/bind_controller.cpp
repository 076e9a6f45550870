#include <nanobind/stl/map.h>

#include "host/controller/online_controller.hpp"
#include "host/python/engine.hpp"

namespace drmpc {

// drmpc/_controller.py holds a lock round each call.
void bind_controller(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  using Values = const Array<1>&;
  const auto with_values = []<class Result, class... Rest>(Result (OnlineController::*call)(
                               OnlineController::Values, Rest...)) {
    return [call](OnlineController& self, Values values, Rest... rest) -> std::decay_t<Result> {
      return (self.*call)({values.data(), values.size()}, rest...);
    };
  };
  const auto source = nb::arg().none();
  nb::class_<ControlPlan>(module, "Plan")
      .def_ro("states", &ControlPlan::states)
      .def_ro("inputs", &ControlPlan::inputs)
      .def_ro("cost", &ControlPlan::cost)
      .def_ro("bound", &ControlPlan::bound)
      .def_prop_ro("status", [](const ControlPlan& plan) { return static_cast<int>(plan.status); });
  nb::class_<ControlTrajectory>(module, "Trajectory")
      .def_ro("states", &ControlTrajectory::states)
      .def_ro("inputs", &ControlTrajectory::inputs)
      .def_ro("cost", &ControlTrajectory::cost);
  nb::class_<OnlineController>(module, "Controller")
      .def(nb::init<const Cases&, std::int64_t, const std::string&>(), without_gil)
      .def_static("load", &OnlineController::load)
      .def_prop_ro("sizes",
                   [](const OnlineController& self) {
                     const Scenario& scenario = self.scenario();
                     return std::vector{scenario.system.given_states(),
                                        scenario.system.given_inputs()};
                   })
      .def("components", &OnlineController::components, nb::arg(), source)
      .def("add_samples", with_values(&OnlineController::add_samples), nb::arg(), source,
           without_gil)
      .def("begin_iteration", &OnlineController::begin_iteration, without_gil)
      .def("arrived", with_values(&OnlineController::arrived))
      .def("plan", with_values(&OnlineController::plan), nb::arg(), nb::arg().none(),
           nb::arg().none(), nb::arg().none(), without_gil)
      .def("updated", &OnlineController::updated, without_gil)
      .def("observe", with_values(&OnlineController::observe), nb::arg(), source)
      .def("end_iteration", &OnlineController::end_iteration, without_gil)
      .def("propose", &OnlineController::propose, nb::arg().none(), without_gil)
      .def("announce",
           [](OnlineController& self) {
             const std::string message = self.announce();
             return nb::bytes(message.data(), message.size());
           })
      .def("hear", [](OnlineController& self,
                      const nb::bytes& message) { self.hear({message.c_str(), message.size()}); })
      .def("ready", &OnlineController::ready)
      .def("save", &OnlineController::save);
}

}  // namespace drmpc
