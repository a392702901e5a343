"""An agenda that keeps its meetings in a linked list, by the hour. Booking an early one leaves a link out."""


class Meeting:
    def __init__(self, hour):
        self.hour, self.before, self.after = hour, None, None


class Agenda:
    def __init__(self):
        self.first, self.count = None, 0

    def book(self, hour):
        meeting, before, after = Meeting(hour), None, self.first
        while after and after.hour < hour:
            before, after = after, after.after
        meeting.before, meeting.after = before, after
        if before is None:
            self.first = meeting
        else:
            before.after = meeting
            if after:
                after.before = meeting
        self.count += 1


agenda = Agenda()
for hour in (9, 14, 11, 17, 10, 16, 12, 15, 8, 13):
    agenda.book(hour)
print(agenda.count, "meetings")
