/* The loops that lib60870_main.py times. c104's wheel has no headers, so what they call is declared here. */

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

void *CS101_ASDU_create(void *parameters, bool sequence, int cause, int originator, int address, bool test, bool negative);
void *CS101_ASDU_createFromBufferEx(void *asdu, void *parameters, const uint8_t *bytes, int length);
bool CS101_ASDU_addInformationObject(void *asdu, void *object);
void CS101_ASDU_removeAllElements(void *asdu);
int CS101_ASDU_getNumberOfElements(void *asdu);
void *CS101_ASDU_getElementEx(void *asdu, void *object, int index);
int InformationObject_getObjectAddress(void *object);
int MeasuredValueScaled_getValue(void *object);
uint8_t MeasuredValueScaled_getQuality(void *object);
void *MeasuredValueScaledWithCP56Time2a_create(void *object, int address, int value, uint8_t quality, void *tag);
const uint8_t *MeasuredValueScaledWithCP56Time2a_getTimestamp(void *object);
void *CP56Time2a_createFromMsTimestamp(void *tag, uint64_t milliseconds);
void *CS104_Slave_create(int low_priority_queue, int high_priority_queue);
void *CS104_Slave_getAppLayerParameters(void *server);
void CS104_Slave_setLocalAddress(void *server, const char *address);
void CS104_Slave_setLocalPort(void *server, int port);
void CS104_Slave_start(void *server);
void CS104_Slave_enqueueASDU(void *server, void *asdu);
void CS104_Slave_destroy(void *server);
void *CS104_Connection_create(const char *host, int port);
void CS104_Connection_setASDUReceivedHandler(void *client, bool (*handler)(void *, int, void *), void *context);
bool CS104_Connection_connect(void *client);
void CS104_Connection_sendStartDT(void *client);
void CS104_Connection_destroy(void *client);

enum { SPONTANEOUS = 3, OBJECTS = 18, QUEUE = 4000, PATIENCE_SECONDS = 60 };

/* More than any of the library's objects needs. */
typedef uint64_t Room[64];

static atomic_int received, right;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

/* The sum of every object's address, value, quality and milliseconds. */
int64_t decode(const uint8_t *bytes, int length, int times) {
    void *server = CS104_Slave_create(1, 1), *parameters = CS104_Slave_getAppLayerParameters(server);
    Room asdu, object;
    int64_t sum = 0;
    while (times--) {
        if (!CS101_ASDU_createFromBufferEx(asdu, parameters, bytes, length)) return -1;
        for (int i = 0, count = CS101_ASDU_getNumberOfElements(asdu); i < count; i++) {
            if (!CS101_ASDU_getElementEx(asdu, object, i)) return -1;
            const uint8_t *tag = MeasuredValueScaledWithCP56Time2a_getTimestamp(object);
            sum += InformationObject_getObjectAddress(object) + MeasuredValueScaled_getValue(object) +
                   MeasuredValueScaled_getQuality(object) + (tag[0] | tag[1] << 8);
        }
    }
    CS104_Slave_destroy(server);
    return sum;
}

static bool check(void *context, int address, void *asdu) {
    (void)context, (void)address;
    Room object;
    int first = received, count = CS101_ASDU_getNumberOfElements(asdu), matches = 0;
    for (int i = 0; i < count; i++)
        matches += CS101_ASDU_getElementEx(asdu, object, i) &&
                   InformationObject_getObjectAddress(object) == 1000 + (first + i) % 700 &&
                   MeasuredValueScaled_getValue(object) == (first + i) % 20000 &&
                   MeasuredValueScaled_getQuality(object) == 0;
    right += matches;
    received += count;
    return true;
}

/* How many objects arrived right. k 12 and w 8 are the library's defaults. */
int64_t transfer(int port, int asdus, double *seconds) {
    void *server = CS104_Slave_create(QUEUE, 1), *client = CS104_Connection_create("127.0.0.1", port);
    void *asdu = CS101_ASDU_create(CS104_Slave_getAppLayerParameters(server), false, SPONTANEOUS, 0, 1, false, false);
    CS104_Slave_setLocalAddress(server, "127.0.0.1");
    CS104_Slave_setLocalPort(server, port);
    CS104_Slave_start(server);
    CS104_Connection_setASDUReceivedHandler(client, check, NULL);
    if (!CS104_Connection_connect(client)) return -1;
    CS104_Connection_sendStartDT(client);

    Room object, tag;
    CP56Time2a_createFromMsTimestamp(tag, time(NULL) * 1000ull);
    double began = 0, give_up = now() + PATIENCE_SECONDS;
    for (int sent = 0; received < asdus * OBJECTS && now() < give_up;) {
        /* The server can take a while to notice its client, which is not counted. */
        if (!received) began = now();
        /* A full queue would lose its oldest. */
        if (sent == asdus * OBJECTS || sent - received > QUEUE / 2 * OBJECTS) {
            usleep(1000);
            continue;
        }
        CS101_ASDU_removeAllElements(asdu);
        for (int i = 0; i < OBJECTS; i++, sent++)
            CS101_ASDU_addInformationObject(
                asdu, MeasuredValueScaledWithCP56Time2a_create(object, 1000 + sent % 700, sent % 20000, 0, tag));
        CS104_Slave_enqueueASDU(server, asdu);
    }
    *seconds = now() - began;
    CS104_Connection_destroy(client);
    CS104_Slave_destroy(server);
    return right;
}
