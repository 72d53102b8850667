#pragma once

// The whole public interface. Every function is re-entrant; none prints or exits.

#include "densecell/channel.hpp"
#include "densecell/design.hpp"
#include "densecell/dimension.hpp"
#include "densecell/distribution.hpp"
#include "densecell/ensemble.hpp"
#include "densecell/errors.hpp"
#include "densecell/execution.hpp"
#include "densecell/gains.hpp"
#include "densecell/interference.hpp"
#include "densecell/layout.hpp"
#include "densecell/measure.hpp"
#include "densecell/model.hpp"
#include "densecell/moments.hpp"
#include "densecell/plan.hpp"
#include "densecell/sample.hpp"
#include "densecell/scenario.hpp"
#include "densecell/search.hpp"
#include "densecell/simulation.hpp"
#include "densecell/theory.hpp"
#include "densecell/types.hpp"
