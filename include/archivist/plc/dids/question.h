/* question.h: what a directory can be asked about a DID: /DID, /DID/data, /DID/log and so on. */
#ifndef ARCHIVIST_PLC_DIDS_QUESTION_H
#define ARCHIVIST_PLC_DIDS_QUESTION_H

enum plc_question {
    PLC_DOCUMENT,
    PLC_DATA,
    PLC_LOG,
    PLC_AUDIT_LOG,
    PLC_LAST,
};

#endif
