// Any dynamics and stage cost, as programs.
#pragma once

#include "kernels/model/program.hpp"

namespace drmpc {

struct FormulaDynamics {
  Program step;      ///< [states, then outputs]
  Program jacobian;  ///< [states, then inputs, then the value itself][states, then outputs]
  /// [width]: 1 for an entry whose column of the Jacobian varies, and otherwise 0.
  const double* bends;
};

struct FormulaCost {
  Program value;
  Program gradient;          ///< [states, then inputs, then the value itself]
  const double* curvature;   ///< [width][width]: half the Hessian, if it is constant; or null.
  Program pieced_curvature;  ///< Half the Hessian, if it is piecewise constant; otherwise empty.
  const std::uint8_t* derivatives;  ///< [width]: 0 where the gradient's entry is always 0.
  double step_price;  ///< The cost of a step if the only cost is minimum time, and otherwise 0.
};

}  // namespace drmpc
