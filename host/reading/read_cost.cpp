// The numbers of the [cost] table.
#include <Eigen/Cholesky>

#include "host/reading/read.hpp"
#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

Matrix read_weight(const Field& field, Extent extent) {
  if (!field) return {};
  Eigen::MatrixXd weight;
  if (field.is_list_of_lists()) {
    weight = as_eigen(field.matrix(extent, extent));
  } else {
    weight = as_eigen(field.vector(extent)).asDiagonal();
  }
  Eigen::Index i = 0;
  Eigen::Index j = 0;
  const double asymmetry = (weight - weight.transpose()).cwiseAbs().maxCoeff(&i, &j);
  field.require(asymmetry <= 1e-9 * weight.cwiseAbs().maxCoeff(),
                "is not symmetric: [{0}][{1}] is {2} and [{1}][{0}] is {3}; make them equal", i, j,
                weight(i, j), weight(j, i));
  weight = ((weight + weight.transpose()) / 2).eval();
  Eigen::MatrixXd raised = weight;
  raised.diagonal().array() += 1e-12 * weight.diagonal().array().abs() + kTiny * kTiny;
  field.require(raised.llt().info() == Eigen::Success,
                "is not positive semidefinite, so some {} would have a negative cost; give no "
                "direction a negative weight",
                extent.each);
  return to_matrix(weight);
}

}  // namespace

bool is_definite(const Matrix& weight) {
  const Eigen::MatrixXd own = as_eigen(weight);
  const Eigen::LLT<Eigen::MatrixXd> factor(own);
  // Rounding can leave a singular matrix a tiny positive pivot.
  return weight.rows > 0 && factor.info() == Eigen::Success &&
         (factor.matrixLLT().diagonal().array().square() > 1e-14 * own.diagonal().array()).all();
}

Weights read_cost(const Field& table, const System& system) {
  table.required("a [cost] table").with_keys(keys_of("cost"));
  table.require(!table.members().empty(),
                "is incomplete; give Q and R, stage, or time, which add up");
  const Extent inputs{system.inputs(), "input"};
  Weights weights{read_weight(table["Q"], {system.states(), "state"}),
                  read_weight(table["R"], inputs), read_weight(table["R_change"], inputs),
                  table["time"].size_or(0), table["time"] || table["type"]};
  if (table["type"]) {
    table["type"].choice({"minimum-time"});
    table["type"].require(!table["time"], "is the same as cost.time = 1; give only one of them");
    weights.time = 1;
  }
  table["final"].require(
      !table["final"] || !system.rests,
      "is the same for every trajectory, as all end at the target; give system.goal or "
      "system.duration, or remove it");
  return weights;
}

}  // namespace drmpc
