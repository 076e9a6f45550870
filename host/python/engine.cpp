#include "host/python/engine.hpp"

#include "host/support/errors.hpp"
#include "host/support/version.hpp"

namespace drmpc {
namespace {

template <class Error>
void bind_error(nb::module_& module, const char* name, nb::handle base) {
  const nb::exception<Error> type(module, name, base);
  type.attr("__module__") = "drmpc";
  // A message may quote a path, or a line of a file, that is not UTF-8.
  nb::register_exception_translator(
      [](const std::exception_ptr& thrown, void* python_type) {
        try {
          std::rethrow_exception(thrown);
        } catch (const Error& error) {
          const std::string text = error.what();
          PyErr_SetObject(
              static_cast<PyObject*>(python_type),
              nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace")).ptr());
        }
      },
      type.ptr());
}

}  // namespace
}  // namespace drmpc

NB_MODULE(_engine, module) {  // NOLINT: nanobind's macro
  using namespace drmpc;
  module.attr("version") = kVersion;
  bind_error<InputError>(module, "InputError", PyExc_ValueError);
  bind_error<RunError>(module, "RunError", PyExc_RuntimeError);
  bind_running(module);
  bind_analysis(module);
  bind_scene(module);
  bind_controller(module);
}
