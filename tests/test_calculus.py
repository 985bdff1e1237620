import numpy as np

import quatarray as qa

from .support import close, slope


def path(t):
    return np.array([0.3 + t, np.sin(2 * t), -0.4 * t * t])


def q(t):
    return qa.exp_map(path(t))


def test_kims_theorem_2(rng):
    v = rng.normal(size=3)
    n = np.linalg.norm(v)
    c, s = np.cos(n), np.sin(n)
    close(qa.dexp(v), np.vstack([-s / n * v, (c / n**2 - s / n**3) * np.outer(v, v) + s / n * np.eye(3)]))


def test_kims_theorem_3():
    assert qa.dexp([0, 0, 0]).tolist() == np.eye(4)[:, 1:].tolist()


def test_kims_theorem_5():
    close(qa.dexp(path(0.7)) @ slope(path, 0.7), slope(q, 0.7), 1e-11)


def test_kims_theorem_6():
    def other(t):
        return qa.exp_map(0.5 * path(t * t)[::-1])

    t = 0.7
    rates = slope(q, t), slope(other, t), np.cos(t)
    expected = slope(lambda s: qa.slerp(q(s), other(s), np.sin(s)), t)
    close(qa.slerp_derivative(q(t), other(t), np.sin(t), *rates), expected, 1e-11)
    long_way = slope(lambda s: qa.slerp(q(s), -other(s), np.sin(s), shortest=False), t)
    close(
        qa.slerp_derivative(q(t), -other(t), np.sin(t), rates[0], -rates[1], rates[2], shortest=False), long_way, 1e-10
    )


def test_dams_proposition_23():
    close(slope(lambda t: qa.power(q(0.7), t), 1.3), qa.multiply(qa.power(q(0.7), 1.3), qa.log(q(0.7))), 1e-11)


def test_dams_proposition_26():
    def theta(t):
        return np.linalg.norm(path(t))

    def axis(t):
        return path(t) / theta(t)

    t = 0.7
    angle, rate = t * t * theta(t), 2 * t * theta(t) + t * t * slope(theta, t)
    expected = [-np.sin(angle) * rate, *(np.cos(angle) * rate * axis(t) + np.sin(angle) * slope(axis, t))]
    close(slope(lambda s: qa.power(q(s), s * s), t), expected, 1e-11)
    close(qa.slerp_derivative([1, 0, 0, 0], q(t), t * t, None, slope(q, t), 2 * t, shortest=False), expected, 1e-11)


def test_the_power_rule_fails_without_commutation():
    at, rate = q(0.7), slope(q, 0.7)
    true = qa.slerp_derivative([1, 0, 0, 0], at, 2.0, dq=rate, dt=0.0, shortest=False)
    close(true, qa.multiply(rate, at) + qa.multiply(at, rate), 1e-11)
    assert np.abs(true - 2 * qa.multiply(at, rate)).max() > 0.1


def test_dlog_is_the_pseudo_inverse(rng):
    v = rng.uniform(-1.5, 1.5, (50, 3))
    close(qa.dlog(3 * qa.exp_map(v)), np.linalg.pinv(qa.dexp(v)), 1e-13)


def test_jacobians_beyond_a_half_turn(rng):
    v, d = 2.5 * np.array([[1, 1, 0.5], [2, -3, 1]]), rng.normal(size=3)
    rate = slope(lambda h: qa.from_rotvec(v + h * d))
    for frame, side in (("world", "left"), ("body", "right")):
        jacobian = getattr(qa, f"{side}_jacobian")(v)
        close(jacobian @ d, qa.angular_velocity(qa.from_rotvec(v), rate, frame=frame), 1e-10)
        close(getattr(qa, f"{side}_jacobian_inv")(v) @ jacobian, [np.eye(3)] * 2, 1e-14)


def test_a_tiny_vector_keeps_its_first_order_term():
    inverse = qa.left_jacobian_inv([1e-9, 0, 0])
    assert (inverse[1, 2], inverse[2, 1]) == (5e-10, -5e-10)
