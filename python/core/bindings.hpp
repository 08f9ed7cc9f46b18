// The parts of the module `epistep._core`, which `_core.pyi` declares.
#pragma once

#include <nanobind/nanobind.h>

namespace epistep::python {

void bind_inputs(nanobind::module_& module);
void bind_work(nanobind::module_& module);
void bind_decisions(nanobind::module_& module);
void bind_outputs(nanobind::module_& module);

}  // namespace epistep::python
