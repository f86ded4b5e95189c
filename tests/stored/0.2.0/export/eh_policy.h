/* A trained eh-gym policy, export format 1. C99 with 32-bit floats; it needs no library and no heap.
 *
 *     float eh_policy(float queue, float energy, float gain, float time_of_day);
 *
 * returns the energy to transmit with, in the scenario's units.
 * time_of_day is in [0, 1).
 */
#ifndef EH_POLICY_H
#define EH_POLICY_H

static const float eh_policy_weight_0[40] = {
    1.28767341e-01f, 1.66181728e-01f, -1.56537622e-01f, -8.76445398e-02f, -1.74187608e-02f, 2.39666909e-01f,
    -5.56164905e-02f, -2.84641325e-01f, 1.77570611e-01f, 3.66868734e-01f, 5.10230735e-02f, -1.53561369e-01f,
    -4.45974082e-01f, -1.36815459e-01f, 3.33667815e-01f, 3.40443879e-01f, -1.98969916e-01f, -1.55429048e-02f,
    4.07909036e-01f, 4.53347951e-01f, 2.17538923e-02f, -1.05198644e-01f, 1.26083717e-01f, -1.81753248e-01f,
    -3.23020577e-01f, -4.25244719e-01f, -8.28540921e-02f, -1.29887313e-01f, -4.15278018e-01f, 4.45557646e-02f,
    -4.31435078e-01f, -4.15163487e-02f, 3.58284235e-01f, 3.95875365e-01f, 2.21695766e-01f, 1.11500971e-01f,
    -1.60447061e-01f, -7.94908777e-02f, -3.25033426e-01f, 4.65176076e-01f,
};
static const float eh_policy_bias_0[8] = {
    1.53623730e-01f, 5.13417348e-02f, -8.47640410e-02f, 3.64392132e-01f, 5.13151348e-01f, 3.62451747e-02f,
    -8.44419077e-02f, 1.17907315e-01f,
};
static const float eh_policy_weight_1[64] = {
    8.00363943e-02f, -2.43924886e-01f, 3.44957262e-01f, -2.57956892e-01f, 3.97603475e-02f, -2.07027376e-01f,
    1.25763625e-01f, 5.38626723e-02f, -1.19295031e-01f, -3.07040125e-01f, -1.61957532e-01f, 8.33961368e-02f,
    2.48640981e-02f, -7.69370869e-02f, 1.31816760e-01f, 3.01735312e-01f, 2.39465401e-01f, -1.05301358e-01f,
    2.55347818e-01f, -3.51319462e-01f, -2.37944558e-01f, 2.31600463e-01f, 1.11057060e-02f, -1.91871941e-01f,
    -3.19265053e-02f, 8.02897289e-02f, 1.00952484e-01f, 9.94701982e-02f, -6.83581010e-02f, -2.83459704e-02f,
    3.48875225e-02f, -1.89356938e-01f, 2.74801463e-01f, 1.30156979e-01f, 3.87065470e-01f, 2.09249243e-01f,
    -1.94932312e-01f, 2.15797663e-01f, 3.41678374e-02f, 7.89090768e-02f, -2.04420283e-01f, -2.32869834e-01f,
    1.21632077e-01f, -2.83525437e-01f, 2.86429942e-01f, -9.77096185e-02f, -3.92321140e-01f, -1.57321602e-01f,
    -2.59383112e-01f, -4.32857648e-02f, -1.70481741e-01f, 1.77877322e-01f, 1.78959951e-01f, -1.87970951e-01f,
    -3.00055355e-01f, 1.57101095e-01f, 1.61399961e-01f, -1.61882535e-01f, 9.40688774e-02f, 2.64646560e-01f,
    -2.28452906e-01f, 2.98733860e-01f, -1.71952978e-01f, 9.29780900e-02f,
};
static const float eh_policy_bias_1[8] = {
    2.66742080e-01f, 1.97709292e-01f, -3.37616950e-01f, 1.32043377e-01f, 1.26929889e-02f, 1.98337629e-01f,
    -2.46885926e-01f, 1.98705480e-01f,
};
static const float eh_policy_weight_2[8] = {
    -1.92707181e-02f, -3.09769772e-02f, 3.57683338e-02f, -3.43339927e-02f, -4.06221859e-02f, 4.78002913e-02f,
    3.22883576e-02f, -3.47601958e-02f,
};
static const float eh_policy_bias_2[1] = {
    -3.53945382e-02f,
};

static inline float eh_policy_clip(float x, float low, float high) {
    return x > high ? high : x > low ? x : low;
}

/* exp(x) - 1: a series on x / 2^n, then doubled n times. */
static inline float eh_policy_expm1(float x) {
    int n = 0;
    x = eh_policy_clip(x, -80.0f, 80.0f);
    for (; x > 0.125f || x < -0.125f; n++) x *= 0.5f;
    x *= 1.0f + x * (0.5f + x * (1.0f / 6 + x * (1.0f / 24 + x * (1.0f / 120))));
    for (; n > 0; n--) x *= x + 2.0f;
    return x;
}

static inline float eh_policy_log(float x) {
    float n = 0.0f, s;
    x = eh_policy_clip(x, 1e-30f, 1e30f);
    for (; x > 1.4142136f; n += 1.0f) x *= 0.5f;
    for (; x < 0.7071067f; n -= 1.0f) x *= 2.0f;
    x = (x - 1.0f) / (x + 1.0f);
    s = x * x;
    return n * 0.69314718f + 2.0f * x * (1.0f + s * (1.0f / 3 + s * (0.2f + s * (1.0f / 7))));
}

static inline float eh_policy_tanh(float x) {
    x = eh_policy_expm1(2.0f * x);
    return x / (x + 2.0f);
}

/* The sine of x turns, for x from 0 to 1.5. */
static inline float eh_policy_sine(float x) {
    float s;
    if (x > 0.75f) x -= 1.0f;
    if (x > 0.25f) x = 0.5f - x;
    x *= 6.2831853f;
    s = x * x;
    return x * (1.0f - s / 6 * (1.0f - s / 20 * (1.0f - s / 42 * (1.0f - s / 72 * (1.0f - s / 110)))));
}

static inline void eh_policy_layer(const float *weight, const float *bias, const float *in, int width,
                                    float *out, int count, int last) {
    for (int j = 0; j < count; j++) {
        float sum = bias[j];
        for (int i = 0; i < width; i++) sum += weight[j * width + i] * in[i];
        out[j] = last ? sum : eh_policy_tanh(sum);
    }
}

static inline float eh_policy(float queue, float energy, float gain, float time_of_day) {
    float x0[5], x1[8], x2[8], x3[1], spent;
    const float affordable = eh_policy_clip(energy - 0.00000000e+00f, 0.0f, 3.00000000e+38f);
    x0[0] = eh_policy_clip(eh_policy_log(1.0f + queue / 1.00000000e+00f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[1] = eh_policy_clip(eh_policy_log(1.0f + energy / 4.39100000e+00f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[2] = eh_policy_log(eh_policy_clip(gain / 1.00000000e+00f, 1.00000000e-03f, 1e13f));
    x0[3] = eh_policy_sine(time_of_day / 1.00000000e+00f);
    x0[4] = eh_policy_sine(time_of_day / 1.00000000e+00f + 0.25f);
    eh_policy_layer(eh_policy_weight_0, eh_policy_bias_0, x0, 5, x1, 8, 0);
    eh_policy_layer(eh_policy_weight_1, eh_policy_bias_1, x1, 8, x2, 8, 0);
    eh_policy_layer(eh_policy_weight_2, eh_policy_bias_2, x2, 8, x3, 1, 1);
    spent = x3[0];
    spent = 4.67778179e-01f * eh_policy_expm1(2.34054807e+00f * (eh_policy_clip(spent, -1.0f, 1.0f) + 1.0f));

    /* Never more than sends all there is to send. */
    if (!(queue > 0.0f && gain > 0.0f)) return 0.0f;
    float emptying = queue / 1.00000000e+00f;
    emptying = eh_policy_expm1(emptying) / 1.00000000e+00f;
    emptying /= gain;
    spent = eh_policy_clip(spent, 0.0f, emptying);
    spent = eh_policy_clip(spent, 0.0f, affordable);
    return spent;
}

#endif
