#pragma once

#include "host/backend/backend.hpp"
#include "host/cases/cases.hpp"
#include "host/results/header.hpp"

namespace drmpc {

/// The header of the study file for these cases, or for one shard. A shard has an equal part of the
/// sequences of every case.
StudyHeader describe(const Cases& cases, const Provenance& provenance, Shard shard = {});

}  // namespace drmpc
