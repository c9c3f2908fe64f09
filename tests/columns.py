"""What several tests of the reader share: an export, and short views of a column."""


def groups(column):
    return [(name, values.tolist()) for name, values in column.groups.items()]


def said(column):
    return " ".join(column.notes)


SALES = (
    "sold,status,fare|2024-05-01 09:10,paid,10|2024-05-01 15:00,cancelled,90"
    "|2024-05-01 17:45,paid,20|2024-05-02 08:30, paid ,30|2024-05-02 12:00,Paid,40"
)
