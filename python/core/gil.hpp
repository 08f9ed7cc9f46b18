// Scopes without and with the GIL. As Python exits, it ends a daemon thread that asks for the GIL
// by unwinding its stack. In nanobind's own scopes that aborts the process; here the thread just
// waits.
#pragma once

#include <nanobind/nanobind.h>
#include <unistd.h>

namespace epistep::python {

auto unless_python_exits(auto take_gil) {
  try {
    return take_gil();
  } catch (...) {
    for (;;) pause();
  }
}

class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  ~WithoutGil() {
    unless_python_exits([this] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

class WithGil {
 public:
  WithGil() = default;
  WithGil(const WithGil&) = delete;
  ~WithGil() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = unless_python_exits(PyGILState_Ensure);
};

}  // namespace epistep::python
