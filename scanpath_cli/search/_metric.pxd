# The cost of one step: max(x_weight |dx|, y_weight |dy|) + length_weight * sqrt(dx^2 + dy^2).
# It is a norm, so it obeys the triangle inequality and grows with |dx| and with |dy|.

from libc.math cimport fabs, sqrt


ctypedef struct Metric:
    double x_weight
    double y_weight
    double length_weight


cdef inline Metric as_metric(object weights):
    return Metric(weights.x_weight, weights.y_weight, weights.length_weight)


cdef inline double step_cost(const Metric* metric, double dx, double dy) noexcept nogil:
    return (
        max(metric.x_weight * fabs(dx), metric.y_weight * fabs(dy))
        + metric.length_weight * sqrt(dx * dx + dy * dy)
    )
