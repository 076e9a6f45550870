#pragma once

#include "host/compile/cases.hpp"
#include "host/results/header.hpp"
#include "host/study/backend.hpp"

namespace drmpc {

Provenance provenance_of(const Backend& backend);

/// The header of the file for these cases, or for one shard of them: an equal share of the
/// sequences of every case.
StudyHeader describe(const Cases& cases, const Provenance& provenance, Shard shard = {});

}  // namespace drmpc
