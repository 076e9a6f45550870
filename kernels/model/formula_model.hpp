// Any dynamics and stage cost, as programs.
#pragma once

#include "kernels/model/program.hpp"

namespace drmpc {

struct FormulaDynamics {
  Program step;      ///< [states]
  Program jacobian;  ///< [states, then inputs, then the value itself][states]
};

struct FormulaCost {
  Program value;
  Program gradient;         ///< [states, then inputs, then the value itself]
  const double* curvature;  ///< [width][width]: half the Hessian, if it is constant; or null.
  bool counts_steps;        ///< Minimum time.
  bool has_kinks;  ///< As a norm has. The best plan may then arrive before its horizon ends.
};

}  // namespace drmpc
