/* A trained eh-gym policy, export format 1. C99 with 32-bit floats; it needs no library and no heap.
 *
 *     float eh_policy(float queue, float energy, float gain, float blocked, float busy, float *bid);
 *
 * returns the energy to transmit with, in the scenario's units.
 * blocked is 1 if the node was outbid or collided in the last slot, and busy is the share of the channels that were sent on.
 * It writes the node's bid to *bid.
 */
#ifndef EH_POLICY_H
#define EH_POLICY_H

static const float eh_policy_weight_0[40] = {
    1.69974864e-01f, 1.00053596e+00f, -1.37708843e-01f, 1.81314513e-01f, 7.41178453e-01f, -1.48434401e-01f,
    1.15157939e-01f, -2.72938281e-01f, 7.15677857e-01f, -3.55574280e-01f, -5.75418472e-01f, 3.31882864e-01f,
    5.33182204e-01f, -5.38409472e-01f, 4.55585837e-01f, -6.07452512e-01f, 4.86036018e-03f, 5.82599819e-01f,
    -1.81419134e-01f, -2.78871775e-01f, 1.03132832e+00f, -2.33832002e-01f, 7.96898901e-01f, -1.96951494e-01f,
    -7.22221881e-02f, -3.56006294e-01f, -4.10062551e-01f, 2.47890726e-01f, 1.87427595e-01f, 2.55625486e-01f,
    1.19401440e-01f, 2.68496394e-01f, -6.45161629e-01f, -9.10115480e-01f, -5.50205708e-01f, 4.48956415e-02f,
    -7.98908532e-01f, -5.69750488e-01f, -2.93251276e-01f, 7.77894616e-01f,
};
static const float eh_policy_bias_0[8] = {
    -2.11744253e-02f, 4.81700152e-03f, 3.44322398e-02f, 5.33926338e-02f, -2.74199601e-02f, -2.98217628e-02f,
    -5.94047131e-03f, -1.00424122e-02f,
};
static const float eh_policy_weight_1[64] = {
    1.88657627e-01f, -1.80138186e-01f, -3.05913687e-01f, 2.09007740e-01f, 2.87197083e-01f, -2.22151086e-01f,
    1.00489116e+00f, 8.07225645e-01f, -6.09134257e-01f, -2.42936671e-01f, 1.20069727e-01f, 1.93868175e-01f,
    4.75407094e-01f, -9.89806578e-02f, -7.82604337e-01f, 8.21154892e-01f, 2.41468281e-01f, 1.12530980e-02f,
    -9.70897317e-01f, 4.31707472e-01f, -7.59438455e-01f, 2.52430588e-01f, -2.98328817e-01f, 2.78242856e-01f,
    -5.57695627e-02f, -3.97848725e-01f, 6.17040694e-01f, 6.13728344e-01f, -3.07375759e-01f, 9.49022472e-01f,
    2.42943138e-01f, 6.22029789e-02f, -2.80260611e-02f, 7.65872955e-01f, 5.95789790e-01f, 4.45743501e-01f,
    -7.20734060e-01f, -5.91743648e-01f, 7.62955025e-02f, 2.97699481e-01f, -4.64292675e-01f, -9.01809484e-02f,
    -2.96827614e-01f, 8.61794829e-01f, 4.58301246e-01f, -4.22459811e-01f, 1.50131866e-01f, -7.12433517e-01f,
    -8.46844256e-01f, -5.64555705e-01f, -1.32068798e-01f, -4.80699241e-01f, -6.93396509e-01f, -2.79396772e-01f,
    2.96466500e-01f, -4.04211506e-02f, -6.86903417e-01f, 9.01792884e-01f, -2.79298902e-01f, -2.53451705e-01f,
    1.36853740e-01f, 6.27853155e-01f, 3.61670345e-01f, 8.36853310e-02f,
};
static const float eh_policy_bias_1[8] = {
    -1.75263248e-02f, 3.71695235e-02f, 7.05173519e-03f, -3.17838090e-03f, 9.38211475e-03f, 6.86756149e-02f,
    5.52495988e-03f, 7.34106870e-03f,
};
static const float eh_policy_weight_2[16] = {
    -9.40952823e-03f, -1.50263384e-02f, -2.79458910e-02f, -2.22815443e-02f, -2.62183715e-02f, -4.71618585e-03f,
    -1.24806436e-02f, -2.03791186e-02f, -1.80175472e-02f, 3.24170738e-02f, -3.81164737e-02f, -9.52031463e-03f,
    -6.65808022e-02f, 2.53934022e-02f, -1.36709595e-02f, 2.41960585e-03f,
};
static const float eh_policy_bias_2[2] = {
    1.34767480e-02f, -9.31862555e-03f,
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

static inline void eh_policy_layer(const float *weight, const float *bias, const float *in, int width,
                                    float *out, int count, int last) {
    for (int j = 0; j < count; j++) {
        float sum = bias[j];
        for (int i = 0; i < width; i++) sum += weight[j * width + i] * in[i];
        out[j] = last ? sum : eh_policy_tanh(sum);
    }
}

static inline float eh_policy(float queue, float energy, float gain, float blocked, float busy, float *bid) {
    float x0[5], x1[8], x2[8], x3[2], spent;
    const float affordable = eh_policy_clip(energy - 0.00000000e+00f, 0.0f, 3.00000000e+38f);
    x0[0] = eh_policy_clip(eh_policy_log(1.0f + queue / 2.00000000e-01f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[1] = eh_policy_clip(eh_policy_log(1.0f + energy / 1.00000000e+00f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[2] = eh_policy_log(eh_policy_clip(gain / 1.00000000e+00f, 1.00000000e-03f, 1e13f));
    x0[3] = 2.0f * blocked - 1.0f;
    x0[4] = 2.0f * busy - 1.0f;
    eh_policy_layer(eh_policy_weight_0, eh_policy_bias_0, x0, 5, x1, 8, 0);
    eh_policy_layer(eh_policy_weight_1, eh_policy_bias_1, x1, 8, x2, 8, 0);
    eh_policy_layer(eh_policy_weight_2, eh_policy_bias_2, x2, 8, x3, 2, 1);
    *bid = x3[1];
    *bid = eh_policy_clip(*bid, -1.0f, 1.0f) + 1.0f;
    spent = x3[0];
    spent = 5.55555556e-02f * eh_policy_expm1(2.94443898e+00f * (eh_policy_clip(spent, -1.0f, 1.0f) + 1.0f));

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
