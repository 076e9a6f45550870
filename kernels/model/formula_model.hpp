// Any dynamics and stage cost, as programs.
#pragma once

#include "kernels/model/program.hpp"

namespace drmpc {

struct FormulaDynamics {
  Program step;         ///< [states, then outputs]
  Program jacobian;     ///< [states, then inputs, then the value itself][states, then outputs]
  const double* bends;  ///< [width]: 1 for an entry whose slopes vary, and else 0.
};

struct FormulaCost {
  Program value;
  Program gradient;          ///< [states, then inputs, then the value itself]
  const double* curvature;   ///< [width][width]: half the Hessian, if it is constant; or null.
  Program pieced_curvature;  ///< Or if it is constant in pieces; else it has no length.
  const std::uint8_t* derivatives;  ///< [width]: 0 where the gradient's entry always is.
  double step_price;                ///< For minimum time and no other cost; and else 0.
};

}  // namespace drmpc
